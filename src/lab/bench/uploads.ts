import { copyFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Millis } from '../../base/units.ts';
import { ffmpeg, needProc, timeMove } from './player.ts';
import { usageOf } from './proc.ts';
import { type Remote, startRemote, until } from './remote.ts';
import { logged, scratch } from './rig.ts';
import { type Figures, figureOf, median, type Settings, takeTurns } from './rounds.ts';
import { fixed, printPeers } from './table.ts';
import { type Defer, withCleanup } from './trial-link.ts';
import { Uploader } from './uploader.ts';

const VIDEO = { mbps: 8, part: 5 } as const;
/** Memory is watched for this long whatever the size, which is time for the larger to arrive. */
const WATCHED_SECONDS = 45;
const SLOW = { mbps: 12, slower: 5, seconds: 60, seekTo: 45_000, watched: 20_000 } as const;
const PHOTOS = { count: 6, mbps: 20, lookedAt: 3000 } as const;

interface Presenting {
  remote: Remote;
  guest: Uploader;
  offeredAt: Millis;
  /** From the offer until the receiver plays a frame. */
  firstPicture: Millis;
}

async function present(defer: Defer, paths: string[], mbps?: number): Promise<Presenting> {
  const remote = await startRemote(defer, { guests: 'loopback' });
  await until(() => remote.rig.receiver.checkAlive() ?? remote.invitation(), 'code for guests');
  const { url = '', code = '' } = remote.invitation() ?? {};
  const guest = new Uploader(new URL(url).origin, mbps);
  defer(() => guest.close());
  await guest.enter(code);
  const offeredAt = performance.now();
  const ended = guest.present(paths).then(() => Promise.reject(new Error(guest.state?.ending?.message)));
  await Promise.race([ended, until(() => remote.frames.length > 0, 'picture')]);
  return { remote, guest, offeredAt, firstPicture: (remote.frames[0]?.at ?? Number.NaN) - offeredAt };
}

/** 720p30 with sound: one part, again and again. Its index comes last, as a phone writes it. */
async function makeVideos(folder: string, lengths: Map<string, number>): Promise<void> {
  const part = join(folder, 'part.mp4');
  const rate = `${VIDEO.mbps}M`;
  await ffmpeg(
    ...['-f', 'lavfi', '-i', 'testsrc2=size=1280x720:rate=30,noise=c0s=12:c0f=t', '-f', 'lavfi', '-i', 'sine'],
    ...['-t', String(VIDEO.part), '-c:v', 'libx264', '-preset', 'ultrafast', '-g', '30'],
    ...['-b:v', rate, '-maxrate', rate, '-bufsize', '2M', part],
  );
  for (const [path, megabytes] of lengths) {
    const loops = Math.ceil((megabytes * 1e6) / statSync(part).size) - 1;
    await ffmpeg('-stream_loop', String(loops), '-i', part, '-c', 'copy', path);
  }
}

function measureMemory(
  path: string,
  seconds: number,
): Promise<Figures<'megabytes' | 'took' | 'peak' | 'held' | 'children' | 'left'>> {
  return withCleanup(async (defer) => {
    needProc();
    const { remote, guest, offeredAt } = await present(defer, [path]);
    const { pid } = remote.rig.receiver;
    const most = { peak: 0, children: 0 };
    let wholeAt: Millis | undefined;
    while (guest.state?.upload && (wholeAt === undefined || performance.now() < offeredAt + 1000 * seconds)) {
      const { rssMiB, childrenRssMiB } = usageOf(pid);
      most.peak = Math.max(most.peak, rssMiB);
      most.children = Math.max(most.children, childrenRssMiB);
      if (guest.state.upload.progress === 1) wholeAt ??= performance.now();
      await sleep(100);
    }
    const held = await remote.rig.heldMiB();
    await guest.stop();
    const took = ((wholeAt ?? Number.NaN) - offeredAt) / 1000;
    return { ...most, megabytes: statSync(path).size / 1e6, took, held, left: usageOf(pid).children };
  });
}

export function benchUploadMemory({ rounds, seconds = WATCHED_SECONDS }: Settings): Promise<void> {
  return withCleanup(async (defer) => {
    const folder = scratch(defer);
    const pathOf = (name: string): string => join(folder, `${name}.mp4`);
    const sizes = new Map([
      ['100 MB', 100],
      ['1 GB', 1000],
    ]);
    await makeVideos(folder, new Map([...sizes].map(([name, megabytes]) => [pathOf(name), megabytes])));
    const outcomes = await takeTurns([...sizes.keys()], rounds, (name) => measureMemory(pathOf(name), seconds));
    const least = figureOf(outcomes.get('100 MB'), 'peak');
    printPeers(
      `The receiver's memory while a guest's video arrives and plays, over ${seconds} s`,
      ['MB', 'arrived in, s', 'peak RSS, MiB', '× 100 MB', 'held by JavaScript', 'its processes', 'processes left'],
      outcomes,
      ({ megabytes, took, peak, held, children, left }) => [
        fixed(megabytes, 0),
        fixed(took, 1),
        fixed(peak, 0),
        fixed(peak / least, 2),
        fixed(held, 0),
        fixed(children, 0),
        fixed(left, 0),
      ],
    );
  });
}

function measureStart(path: string, mbps: number): Promise<Figures<'first' | 'whole' | 'seek' | 'stalls' | 'stalled'>> {
  return withCleanup(async (defer) => {
    const { remote, guest, firstPicture } = await present(defer, [path], mbps);
    await sleep(SLOW.watched);
    const { playing } = await timeMove(remote, { action: 'seek', to: SLOW.seekTo }, false);
    await guest.stop();
    const { log, receiver } = remote.rig;
    const { stalls, rebufferRatio } = await logged<{ stalls: number; rebufferRatio: number }>(log, 'summary', receiver);
    return {
      first: firstPicture,
      whole: statSync(path).size / (125 * mbps),
      seek: playing,
      stalls,
      stalled: rebufferRatio,
    };
  });
}

function measureSwipes(photos: string[]): Promise<Figures<'first' | 'next' | 'previous'>> {
  return withCleanup(async (defer) => {
    const { remote, firstPicture } = await present(defer, photos, PHOTOS.mbps);
    const times = { next: [] as Millis[], previous: [] as Millis[] };
    for (const action of ['next', 'previous'] as const) {
      for (let swipe = 1; swipe < photos.length; swipe++) {
        await sleep(PHOTOS.lookedAt);
        times[action].push((await timeMove(remote, { action }, false)).playing);
      }
    }
    return { first: firstPicture, next: median(times.next), previous: median(times.previous) };
  });
}

export function benchUploadStart({ rounds }: Settings): Promise<void> {
  return withCleanup(async (defer) => {
    const folder = scratch(defer);
    const [last, first] = [join(folder, 'last.mp4'), join(folder, 'first.mp4')];
    await makeVideos(folder, new Map([[last, (SLOW.seconds * VIDEO.mbps) / 8]]));
    await ffmpeg('-i', last, '-c', 'copy', '-movflags', 'faststart', first);
    const cases = new Map<string, [string, number]>([
      [`index first, ${SLOW.mbps} Mbit/s`, [first, SLOW.mbps]],
      [`index last, ${SLOW.mbps} Mbit/s`, [last, SLOW.mbps]],
      [`index last, ${SLOW.slower} Mbit/s`, [last, SLOW.slower]],
    ]);
    printPeers(
      `A minute of video at ${VIDEO.mbps} Mbit/s from a guest, with a seek past what has arrived after ${SLOW.watched / 1000} s`,
      ['first picture, ms', '× the whole upload', 'seek, ms', 'stalls', 'share stalled'],
      await takeTurns([...cases.keys()], rounds, (name) => measureStart(...(cases.get(name) as [string, number]))),
      ({ first, whole, seek, stalls, stalled }) => [
        fixed(first, 0),
        fixed(first / whole, 3),
        fixed(seek, 0),
        fixed(stalls, 0),
        fixed(stalled, 2),
      ],
    );

    const photos = Array.from({ length: PHOTOS.count }, (_, index) => join(folder, `${index}.jpg`));
    const [photo = '', ...copies] = photos;
    await ffmpeg('-f', 'lavfi', '-i', 'testsrc2=size=4000x3000,noise=c0s=10', '-frames:v', '1', '-q:v', '3', photo);
    for (const copy of copies) copyFileSync(photo, copy);
    const { size } = statSync(photo);
    const alone = size / (125 * PHOTOS.mbps);
    printPeers(
      `12-megapixel photos of ${fixed(size / 1e6, 1)} MB, each of which takes ${fixed(alone, 0)} ms to send`,
      ['first, ms', 'next, ms', '× sending it', 'previous, ms'],
      await takeTurns([`${PHOTOS.mbps} Mbit/s`], rounds, () => measureSwipes(photos)),
      ({ first, next, previous }) => [fixed(first, 0), fixed(next, 0), fixed(next / alone, 2), fixed(previous, 0)],
    );
  });
}
