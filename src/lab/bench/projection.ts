import { setTimeout as sleep } from 'node:timers/promises';
import type { Millis } from '../../base/units.ts';
import { type Usage, usageOf } from './proc.ts';
import { logged, startRig } from './rig.ts';
import { type Figures, medians, type Settings } from './rounds.ts';
import { fixed, printTable } from './table.ts';
import { withCleanup } from './trial-link.ts';

const DEFAULT_SECONDS = 20;
/** A longer run is a soak test, which is not worth repeating. */
const LONGEST_REPEATED_SECONDS = 60;
/** The sender runs on for this long, so that the last sample still finds it at work. */
const SPARE_SECONDS = 2;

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
    const { receiver, port, run, log } = await startRig(defer);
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
