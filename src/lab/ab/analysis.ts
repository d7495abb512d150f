import type { Route } from '../../net/route.ts';
import { TEST_PATTERN } from '../../sources/capture/inputs.ts';
import { formatRate, type Results, type Run, type Verdict } from './results.ts';

/** One arm is clear of another when its worst round beats the other's best by this share of the trial. */
export const MARGIN = 0.01;
/** With fewer rounds, two equal arms would part by chance one time in three or more. */
export const LEAST_ROUNDS = 3;
const BUSY = 0.85;
const NEAR_LIMIT = 0.75;

export interface Spread {
  median: number;
  least: number;
  most: number;
}

/** Undefined when no value is known. */
export function spreadOf(values: (number | null)[]): Spread | undefined {
  const sorted = values.filter((value) => value !== null).sort((a, b) => a - b);
  const at = (index: number): number => sorted[index] as number;
  if (sorted.length === 0) return undefined;
  return {
    median: (at((sorted.length - 1) >> 1) + at(sorted.length >> 1)) / 2,
    least: at(0),
    most: at(sorted.length - 1),
  };
}

export function damagedShare({ frames }: Run): number {
  return frames.damaged / Math.max(1, frames.played);
}

/** The share of a trial in which the viewer saw no moving, whole picture. A late start shows as frames never played. */
export function spoiledShare(run: Run): number {
  const { played, skipped } = run.frames;
  const missed = Math.max(run.rebufferRatio, skipped / Math.max(1, played + skipped));
  return missed + (1 - missed) * damagedShare(run);
}

export function ratesOf(runs: Run[]): number[] {
  return [...new Set(runs.map(({ rate }) => rate))].sort((a, b) => a - b);
}

/** Each arm's runs at one rate, in the arms' own order. */
export function runsByArm(
  { setup, runs }: Pick<Results, 'setup' | 'runs'>,
  rate: number,
): [arm: string, runs: Run[]][] {
  const all = setup.arms.map((arm): [string, Run[]] => [
    arm,
    runs.filter((run) => run.arm === arm && run.rate === rate),
  ]);
  return all.filter(([, own]) => own.length > 0);
}

export function list(names: string[]): string {
  return new Intl.ListFormat('en-GB').format(names);
}

export function judge(results: Pick<Results, 'setup' | 'runs'>, rate: number): Verdict {
  const arms = runsByArm(results, rate).map(([name, runs]) => ({
    name,
    rounds: runs.length,
    ...(spreadOf(runs.map(spoiledShare)) as Spread),
  }));
  const best = arms.filter((arm) => !arms.some((other) => other.most + MARGIN < arm.least));
  const behind = arms.filter((arm) => !best.includes(arm));
  const names = best.map(({ name }) => name);
  const verdict = (text: string, winner: string | null = null): Verdict => ({ rate, winner, best: names, text });
  const rounds = Math.min(...arms.map((arm) => arm.rounds));

  if (arms.length < 2) return verdict('There is no other arm to compare with.');
  if (arms.every(({ most }) => most < MARGIN))
    return verdict(`A tie: ${arms.length === 2 ? 'both' : `all ${arms.length}`} arms played cleanly.`);
  if (behind.length === 0) return verdict('A tie: the arms differ by no more than their rounds do.');
  const rest = list(behind.map(({ name }) => name));
  if (rounds < LEAST_ROUNDS)
    return verdict(
      `${list(names)} did better than ${rest}, but ${rounds === 1 ? 'one round is' : 'two rounds are'} too few to name a winner.`,
    );
  const [only] = best;
  if (only && best.length === 1)
    return verdict(`${only.name} wins: its worst round beat the best of ${rest}.`, only.name);
  return verdict(`A tie between ${list(names)}. ${rest} did worse.`);
}

function routeWarning(end: string, route: Route | null): string[] {
  const what =
    route &&
    { wired: 'is wired', vpn: 'is a VPN', loopback: 'never leaves the device', wifi: '', unknown: '' }[route.kind];
  return route && what
    ? [`The ${end}'s route, over ${route.interface}, ${what}, so that hop says nothing about Wi-Fi.`]
    : [];
}

/** What a reader should know before trusting the figures, and what to try. */
export function caveatsOf({ setup, runs }: Pick<Results, 'setup' | 'runs'>): string[] {
  const notes = setup.link
    ? []
    : [...routeWarning('sender', setup.sender.route), ...routeWarning('receiver', setup.receiver.route)];
  const top = Math.max(...ratesOf(runs));
  const flag = setup.adaptive ? '--max-bitrate' : '--bitrate';
  // An arm that adapts plays cleanly on a loaded link too, but at less than its limit.
  const unloaded = (run: Run): boolean =>
    spoiledShare(run) < MARGIN && !(run.adapts && run.clipRate < NEAR_LIMIT * run.rate);
  if (runs.length > 0 && runs.every(unloaded)) {
    const more = setup.link ? 'add loss to --link' : 'move the devices further apart';
    notes.push(`The link was not loaded: every arm carried ${formatRate(top)} cleanly. Raise ${flag}, or ${more}.`);
  }
  for (const rate of setup.adaptive ? [] : ratesOf(runs)) {
    const { clipRate } = runs.find((run) => run.rate === rate) as Run;
    if (Math.abs(clipRate / rate - 1) <= 0.1) continue;
    const advice =
      clipRate < rate
        ? 'did not load the link as asked. Use a busier source, or a larger --size'
        : 'overloaded the link. Use a smaller --size or --fps';
    notes.push(`The clip for ${formatRate(rate)} came to ${formatRate(clipRate)}, so it ${advice}.`);
  }
  if (!setup.adaptive && setup.source === TEST_PATTERN && runs.some(({ psnr }) => typeof psnr === 'number'))
    notes.push(
      'The test pattern is made to be more than any bitrate can draw, so its PSNR is low for every arm, and damage moves it little. To compare pictures, give a film or "text".',
    );
  const limits = {
    sender: 'The sender',
    receiver: 'The receiver',
    emulator: 'The link emulator',
    machine: "The sender's whole machine",
  } as const;
  for (const [part, who] of Object.entries(limits)) {
    const busy = runs.filter(({ cpu }) => (cpu[part as keyof typeof limits] ?? 0) > BUSY);
    if (busy.length === 0) continue;
    const where = `${list([...new Set(busy.map(({ arm }) => arm))])}, from ${formatRate(Math.min(...ratesOf(busy)))}`;
    notes.push(
      `${who} was short of CPU in ${busy.length} of the trials (${where}), so the CPU may have been the limit. Close other programs, or lower ${setup.adaptive ? '--size or --fps' : flag}.`,
    );
  }
  for (const run of runs)
    if (run.error) notes.push(`${run.arm} at ${formatRate(run.rate)}, round ${run.round}, failed: ${run.error}`);
  return notes;
}

/** Under the slowest reliable arm's limit, at it, and at the fastest's. Rates within 3% of each other are one. */
export function chooseRates(goodputsMbps: number[], most: number): number[] {
  const [slowest, fastest] = [Math.min(...goodputsMbps), Math.max(...goodputsMbps)];
  const rates = [0.7 * slowest, 0.95 * slowest, 0.95 * fastest].map((mbps) =>
    Math.max(100_000, Math.min(most, Number((mbps * 1e6).toPrecision(3)))),
  );
  return rates.filter((rate, at) => at === 0 || rate > 1.03 * (rates[at - 1] as number));
}

/** Every arm at every rate in each round, with the arm that goes first moving on each time. */
export function schedule<Arm>(
  arms: Arm[],
  rates: number[],
  rounds: number,
): { arm: Arm; rate: number; round: number }[] {
  return Array.from({ length: rounds }, (_, round) =>
    rates.flatMap((rate, step) =>
      arms.map((_arm, place) => ({ arm: arms[(place + round + step) % arms.length] as Arm, rate, round: round + 1 })),
    ),
  ).flat();
}
