import type { Millis } from '../../base/units.ts';

/** A screen turned light, or dark. */
export interface Flip {
  at: Millis;
  light: boolean;
}

/** How long each flip shown took since the source last turned that way. A delay of two flips or more reads too short. */
export function flipDelays(source: Flip[], shown: Flip[]): Millis[] {
  return shown.flatMap(({ at, light }) => {
    const cause = source.findLast((flip) => flip.light === light && flip.at <= at);
    return cause ? [at - cause.at] : [];
  });
}
