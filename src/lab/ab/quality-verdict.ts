import { LEAST_ROUNDS, list, MARGIN, runsByArm, type Spread, spoiledShare, spreadOf } from './analysis.ts';
import type { QualityVerdict, Results, Run } from './results.ts';

/** One way in which an arm can be better. A higher `of` is better. */
interface Merit {
  of(run: Run): number | null;
  /** By how much its worst round must beat another's best. */
  margin: number;
  phrase(own: number, other: number): string;
}

const PICTURE: Merit = {
  of: (run) => run.psnr ?? null,
  margin: 0.5,
  phrase: (own, other) => `the better picture (${own.toFixed(1)} dB against ${other.toFixed(1)})`,
};
const MERITS: Merit[] = [
  PICTURE,
  {
    of: (run) => -spoiledShare(run),
    margin: MARGIN,
    phrase: (own, other) => `less time spoiled (${(-100 * own).toFixed(1)}% against ${(-100 * other).toFixed(1)}%)`,
  },
  {
    of: ({ latencyMs }) => (latencyMs.p50 === null ? null : -latencyMs.p50),
    // Players mean slightly different things by one buffer.
    margin: 40,
    phrase: (own, other) => `less delay (${Math.round(-own)} ms against ${Math.round(-other)})`,
  },
];

type Contender = { name: string; runs: Run[]; picture: Spread };

/** The merit in words, if `arm` is clear of `other` in it. */
function leadOf(merit: Merit, arm: Contender, other: Contender): string | undefined {
  const [own, theirs] = [arm, other].map(({ runs }) => spreadOf(runs.map(merit.of)));
  return own && theirs && own.least > theirs.most + merit.margin ? merit.phrase(own.median, theirs.median) : undefined;
}

function tradeOff(one: Contender, other: Contender): string[] {
  const leads = (arm: Contender, rival: Contender): string[] =>
    MERITS.flatMap((merit) => leadOf(merit, arm, rival) ?? []);
  const [ones, others] = [leads(one, other), leads(other, one)];
  return ones.length > 0 && others.length > 0
    ? [`${one.name} has ${list(ones)}, but ${other.name} has ${list(others)}.`]
    : [];
}

/** Who had the best picture at one rate, and what that cost. Undefined when no arm's picture is known. */
export function judgeQuality(results: Pick<Results, 'setup' | 'runs'>, rate: number): QualityVerdict | undefined {
  const arms = runsByArm(results, rate)
    .flatMap(([name, runs]): Contender[] => {
      const picture = spreadOf(runs.map(PICTURE.of));
      return picture ? [{ name, runs, picture }] : [];
    })
    .sort((a, b) => b.picture.median - a.picture.median);
  const [leader, ...others] = arms;
  if (!leader) return undefined;
  const best = arms.filter((arm) => !arms.some((other) => leadOf(PICTURE, other, arm)));
  const rounds = Math.min(...arms.map(({ runs }) => runs.filter(({ psnr }) => typeof psnr === 'number').length));
  const doubt = rounds < LEAST_ROUNDS ? 'In these few rounds, ' : '';
  const tradeOffs = others.flatMap((other) => tradeOff(leader, other)).map((text) => doubt + text);
  const verdict = (text: string, winner: string | null = null): QualityVerdict => ({
    ...{ rate, winner, best: best.map(({ name }) => name) },
    ...{ text, tradeOffs },
  });
  const scored = (some: Contender[]): string =>
    list(some.map(({ name, picture }) => `${name} (${picture.median.toFixed(1)} dB)`));
  const behind = arms.filter((arm) => !best.includes(arm));

  if (others.length === 0) return verdict(`Only the picture of ${scored(arms)} is known.`);
  if (behind.length === 0) return verdict(`A tie between ${scored(arms)}.`);
  if (rounds < LEAST_ROUNDS)
    return verdict(
      `${scored(best)} looked better than ${scored(behind)}, but ${rounds === 1 ? 'one round is' : 'two rounds are'} too few to name a winner.`,
    );
  if (best.length > 1) return verdict(`A tie between ${scored(best)}. ${scored(behind)} looked worse.`);
  return verdict(`${scored(best)} wins, over ${scored(behind)}.`, leader.name);
}
