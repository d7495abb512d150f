import { LogReader, type ParsedLog } from '../log-reader.ts';
import { type Report, reportOf } from '../report.ts';

export type Line = { time: number; event: string } & Record<string, unknown>;

export const START = Date.UTC(2026, 0, 5, 9);

export interface Scenario {
  seconds: number;
  /** Put on every line, as `projectionId` and `arm` are. */
  tags?: object;
  start?: number;
  transport?: string;
  /** Each is also a freeze that began 50 ms earlier. */
  stalls?: [atSeconds: number, ms: number][];
  /** Changes to the `stats` line of a second. */
  stats?(second: number): object | false;
}

function stalledBy({ stalls = [] }: Scenario, second: number): { count: number; ratio: number } {
  const over = stalls.filter(([at, ms]) => at + ms / 1000 <= second);
  return { count: over.length, ratio: over.reduce((sum, [, ms]) => sum + ms + 50, 0) / 1000 / second };
}

function linesOf(scenario: Scenario, opening: object, statsAt: (second: number) => object, events: Line[]): Line[] {
  const { seconds, tags, start = START, transport = 'tack' } = scenario;
  const { count, ratio } = stalledBy(scenario, seconds);
  const stats = Array.from({ length: seconds }, (_, index) => ({
    time: 1000 * (index + 1),
    event: 'stats',
    seconds: index + 1,
    fps: 30,
    videoMbps: 8,
    latencyMs: 20,
    rttMs: 5,
    stalls: stalledBy(scenario, index + 1).count,
    ...statsAt(index + 1),
    ...scenario.stats?.(index + 1),
  }));
  const summary = {
    time: 1000 * seconds,
    event: 'summary',
    v: 1,
    transport,
    seconds,
    frames: { played: 30 * seconds, damaged: 0, skipped: 0 },
    rebufferRatio: ratio,
    stalls: count,
    freezes: count,
    macroblockEvents: 0,
    latencyMs: { p50: 20, p99: 45 },
    videoMbps: 8,
    feedbackPerSecond: 50,
    page: null,
  };
  return [
    { time: 0, event: '', transport, width: 1280, height: 720, fps: 30, ...opening },
    ...stats,
    ...events,
    summary,
  ]
    .sort((a, b) => a.time - b.time)
    .map((line) => ({ ...line, ...tags, time: start + line.time }));
}

export function receiverLines(scenario: Scenario): Line[] {
  const events = (scenario.stalls ?? []).flatMap(([at, ms]) => [
    { time: 1000 * at + ms, event: 'stall', atSeconds: at, ms },
    { time: 1000 * at + ms, event: 'freeze', atSeconds: at - 0.05, ms: ms + 50 },
  ]);
  const statsAt = (second: number): object => {
    const { count, ratio } = stalledBy(scenario, second);
    return { bufferMs: 0, repairedPerSecond: 0, rebufferRatio: ratio, freezes: count, waiting: false };
  };
  return linesOf(scenario, { event: 'projection', sender: 'Laptop' }, statsAt, events);
}

export function senderLines(scenario: Scenario): Line[] {
  const statsAt = (second: number): object => ({
    linkMbps: 40,
    queueMs: 0,
    retransmissions: 3 * second,
    quality: { bitrate: 9e6, every: 1, scale: 1 },
  });
  return linesOf(scenario, { event: 'connection', receiver: 'Den TV' }, statsAt, []);
}

export function textOf(lines: Line[]): string {
  return lines.map((line) => `${JSON.stringify({ level: 30, ...line })}\n`).join('');
}

export function parseText(text: string, name = 'a.jsonl'): ParsedLog {
  const reader = new LogReader(name);
  const lines = text.split('\n');
  for (const line of lines.slice(0, -1)) reader.push(line);
  return reader.finish(lines.at(-1) ?? '');
}

/** The report on logs named `a.jsonl`, `b.jsonl` and so on. */
export function reportOn(...logs: (Line[] | string)[]): Report {
  const texts = logs.map((log) => (typeof log === 'string' ? log : textOf(log)));
  return reportOf({ logs: texts.map((text, at) => parseText(text, `${'abcdef'[at]}.jsonl`)), abRuns: [] });
}
