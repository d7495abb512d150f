/** Rates within this share of each other are the same: Matroska rounds 16.7 ms to 16 or 17. */
const SAME_RATE = 0.1;
/** A rate counts when most of so many intervals in a row have it, so that one stray timestamp does not. */
const RUN = 7;
const USUAL_RATES = [10, 12, 15, 20, 24, 25, 30, 50, 60, 90, 120, 144, 240];

export function isSameRate(a: number, b: number): boolean {
  return Math.abs(a / b - 1) < SAME_RATE;
}

/** The fastest and the slowest rate that frames keep up, from their times in seconds. Undefined for too few. */
export function ratesOf(times: number[]): { peak: number; least: number } | undefined {
  const intervals = times.map((time, at) => time - (times[at - 1] ?? Number.NaN)).filter((interval) => interval > 0);
  if (intervals.length < RUN) return undefined;
  const rates = intervals.slice(RUN - 1).map((_, from) => {
    const run = intervals.slice(from, from + RUN).sort((a, b) => a - b);
    // Without the longest and the shortest two. A mean of the rest evens out film's 3:2 pulldown.
    const middle = run.slice(2, -2);
    return middle.length / middle.reduce((sum, interval) => sum + interval);
  });
  return { peak: usual(Math.max(...rates)), least: Math.min(...rates) };
}

function usual(rate: number): number {
  const [nearest = rate] = [...USUAL_RATES].sort((a, b) => Math.abs(a - rate) - Math.abs(b - rate));
  return isSameRate(rate, nearest) ? nearest : rate;
}
