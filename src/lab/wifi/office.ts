// The `office` scenario: a made-up trace, shaped like the hard stretches of the goodput that Meng et al. measured
// on real Wi-Fi (Zhuge, SIGCOMM 2022). Over 30 s those have a median of 12 to 27 Mbit/s, spend a tenth of the time
// or more under 8, and dip under 4. The constants here are chosen to give those three figures.
import { seededRandom } from '../../base/random.ts';
import type { Millis } from '../../base/units.ts';
import type { Trace } from './trace.ts';

type Bounds = readonly [least: number, most: number];

/** A stretch of time around one level of goodput. */
interface Spell {
  lasts: Bounds;
  mbps: Bounds;
  /** The standard deviation of the logarithm of each interval's goodput. */
  spread: number;
}

const CLEAR: Spell = { lasts: [3000, 7000], mbps: [18, 30], spread: 0.15 };
const CONTENDED: Spell = { lasts: [600, 3000], mbps: [8, 14], spread: 0.3 };
const DIP: Spell = { lasts: [600, 1600], mbps: [1, 3.5], spread: 0.35 };
/** It starts clear, so that a connection can be made. */
const CYCLE = [CLEAR, CONTENDED, DIP, CONTENDED];
/** Now and then one interval gets a fraction of its spell's goodput, as when a station scans other channels. */
const DROPOUT = { chance: 0.03, factor: 0.25 } as const;
const INTERVAL: Millis = 200;
const LENGTH: Millis = 600_000;

/** Ten minutes of it. The same seed gives the same trace. */
export function officeTrace(seed: number): Trace {
  const random = seededRandom(Math.imul(seed, 0x45d9f3b));
  const within = ([least, most]: Bounds): number => least + (most - least) * random();
  // Box and Muller's transform.
  const normal = (): number => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const trace: Trace = [];
  let until: Millis = 0;
  while (until < LENGTH) {
    for (const { lasts, mbps, spread } of CYCLE) {
      const end = until + within(lasts);
      const level = within(mbps);
      while (until < end) {
        until += INTERVAL;
        const factor = random() < DROPOUT.chance ? DROPOUT.factor : 1;
        trace.push({ until, mbps: level * factor * Math.exp(spread * normal()) });
      }
    }
  }
  return trace;
}
