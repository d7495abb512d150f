import { randomInt } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Millis } from '../../transport/units.ts';
import { type Child, startChild } from './child.ts';
import { type Usage, usageOf } from './proc.ts';
import { type Figures, medians, type Settings } from './rounds.ts';
import { fixed, printTable } from './table.ts';
import { withCleanup } from './trial-link.ts';

const CLI = fileURLToPath(new URL('../../cli/main.js', import.meta.url));
const DEFAULT_SECONDS = 20;
/** A longer run is a soak test, which is not worth repeating. */
const LONGEST_REPEATED_SECONDS = 60;
/** The sender runs on for this long, so that the last sample still finds it at work. */
const SPARE_SECONDS = 2;
const EVENT_TIMEOUT: Millis = 30_000;

type Key = 'firstFrame' | 'nodeCpu' | 'ffmpegCpu' | 'sendEarly' | 'sendEnd' | 'receiveEarly' | 'receiveEnd';

/** What the real commands cost: the wait for a picture, CPU beside ffmpeg's, and memory over time. */
export async function benchProjection({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const title = `Projection: 1920x1080 at 30 fps on loopback, for ${seconds} s`;
  if (process.platform !== 'linux') {
    console.log(`\n${title}\n  skipped: it needs Linux's /proc`);
    return;
  }
  const early = seconds / 10;
  const once = seconds > LONGEST_REPEATED_SECONDS;
  const runs: Figures<Key>[] = [];
  while (runs.length < (once ? 1 : rounds)) runs.push(await measure(early, seconds));
  const figures = medians(runs);
  const memory = (name: string, from: number, to: number): string[][] => [
    [`RSS of ${name} at ${early} s, MiB`, fixed(from, 0), ''],
    [`RSS of ${name} at the end, MiB`, fixed(to, 0), `${fixed(to / from, 2)} × early`],
  ];
  printTable(once ? `${title}, one round` : title, [
    ['From starting send to the first frame, ms', fixed(figures.firstFrame, 0), ''],
    ['CPU of ffmpeg, % of a core', fixed(100 * figures.ffmpegCpu, 1), ''],
    [
      'CPU of both Nodes, % of a core',
      fixed(100 * figures.nodeCpu, 1),
      `${fixed(figures.nodeCpu / figures.ffmpegCpu, 2)} × ffmpeg`,
    ],
    ...memory('send', figures.sendEarly, figures.sendEnd),
    ...memory('receive', figures.receiveEarly, figures.receiveEnd),
  ]);
}

function measure(early: number, seconds: number): Promise<Figures<Key>> {
  return withCleanup(async (defer) => {
    const folder = mkdtempSync(join(tmpdir(), 'tackcast-bench-'));
    defer(() => rmSync(folder, { recursive: true, force: true }));
    const log = join(folder, 'receiver.jsonl');
    writeFileSync(log, '');
    // The two ends pair, which is nothing for this user's own folder to remember.
    process.env.TACKCAST_HOME = folder;
    const pin = String(randomInt(100_000, 1_000_000));
    const run = (command: string, ...args: string[]): Child =>
      startChild(command, process.execPath, [CLI, command, ...args, '--pin', pin], defer);

    const receiver = run('receive', '--headless', '--bind', '127.0.0.1', '--port', '0', '--log', log);
    const { port } = await logged<{ port: number }>(log, 'listening', receiver);
    const format = ['--size', '1920x1080', '--fps', '30', '--duration', String(seconds + SPARE_SECONDS)];
    const spawnedAt = Date.now();
    const sender = run('send', 'test', '--to', `127.0.0.1:${port}`, ...format);
    await logged(log, 'projection', sender);

    const sampleAfter = async (wait: number): Promise<{ at: Millis; send: Usage; receive: Usage }> => {
      await sleep(1000 * wait);
      for (const child of [sender, receiver]) child.checkAlive();
      return { at: performance.now(), send: usageOf(sender.pid), receive: usageOf(receiver.pid) };
    };
    const first = await sampleAfter(early);
    const last = await sampleAfter(seconds - early);
    const share = (key: 'cpu' | 'childrenCpu'): number =>
      (last.send[key] + last.receive[key] - first.send[key] - first.receive[key]) / (last.at - first.at);
    // A summary's `seconds` run from the first frame played to the end, when it is logged.
    const summary = await logged<{ time: Millis; seconds: number }>(log, 'summary', receiver);
    return {
      firstFrame: summary.time - 1000 * summary.seconds - spawnedAt,
      nodeCpu: share('cpu'),
      ffmpegCpu: share('childrenCpu'),
      sendEarly: first.send.rssMiB,
      sendEnd: last.send.rssMiB,
      receiveEarly: first.receive.rssMiB,
      receiveEnd: last.receive.rssMiB,
    };
  });
}

/** Waits for an event in the log, for as long as the process that brings it about is alive. */
async function logged<Fields>(log: string, event: string, cause: Child): Promise<Fields> {
  for (const giveUpAt = performance.now() + EVENT_TIMEOUT; performance.now() < giveUpAt; await sleep(50)) {
    const wholeLines = readFileSync(log, 'utf8').split('\n').slice(0, -1);
    const found = wholeLines.map((line) => JSON.parse(line)).find((entry) => entry.event === event);
    if (found) return found;
    cause.checkAlive();
  }
  throw new Error(`The receiver logged no "${event}" in ${EVENT_TIMEOUT / 1000} s.`);
}
