import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { requireProgram } from '../../base/programs.ts';
import { seededRandom } from '../../base/random.ts';
import type { Millis } from '../../base/units.ts';
import type { PlaybackCommand } from '../../media/playback.ts';
import { writeCues } from '../../sources/player/cues.ts';
import { usageOf } from './proc.ts';
import { type Remote, startRemote, until } from './remote.ts';
import { eventsIn, logged, scratch } from './rig.ts';
import { type Figures, figureOf, median, type Settings, takeTurns, Unavailable } from './rounds.ts';
import { fixed, printPeers } from './table.ts';
import { withCleanup } from './trial-link.ts';

const FILM = { seconds: 7200, part: 10, fps: 24, bitrate: '4M' } as const;
/** Seconds between keyframes: a stream's or a disc's, and x264's default. */
const GOPS = [2, 10];
const SEEKS = 10;
const QUICK_SEEKS_EVERY: Millis = 50;
const PAUSE_SECONDS = 600;
/** The clocks agree to about this. The first margin keeps out the last picture from before a seek, and the second lets in the one that it lands on. */
const CLOCK_ERROR = { loading: 3, playing: -3 } as const;

export function ffmpeg(...args: string[]): Promise<unknown> {
  return promisify(execFile)(requireProgram('ffmpeg'), ['-nostdin', '-loglevel', 'error', '-y', ...args]);
}

export function needProc(): void {
  if (process.platform !== 'linux') throw new Unavailable("it needs Linux's /proc");
}

/** 1080p with B-frames and sound: one part, again and again. */
async function makeFilm(folder: string, seconds: number, gop: number): Promise<string> {
  const [part, film] = [join(folder, 'part.mkv'), join(folder, `film-${gop}.mkv`)];
  await ffmpeg(
    ...['-f', 'lavfi', '-i', `testsrc2=size=1920x1080:rate=${FILM.fps},noise=c0s=6:c0f=t`, '-f', 'lavfi', '-i', 'sine'],
    ...['-t', String(FILM.part), '-c:v', 'libx264', '-preset', 'veryfast', '-b:v', FILM.bitrate],
    ...['-g', String(gop * FILM.fps), '-sc_threshold', '0', '-c:a', 'ac3', part],
  );
  await ffmpeg('-stream_loop', '-1', '-i', part, '-t', String(seconds), '-c', 'copy', film);
  return film;
}

/** A line every 4 s. */
function makeSubtitles(folder: string): string {
  const cues = Array.from({ length: FILM.seconds / 4 }, (_, index) => ({
    start: 4000 * index,
    end: 4000 * index + 3000,
    text: `Line ${index}`,
  }));
  const path = join(folder, 'lines.srt');
  writeFileSync(path, writeCues(cues, 'srt'));
  return path;
}

/** From a command at the receiver to the first picture that it plays, and to playing on from the very position. */
export async function timeMove(
  remote: Remote,
  move: PlaybackCommand,
  copied: boolean,
): Promise<Figures<'picture' | 'playing'>> {
  const { frames, states, command } = remote;
  const [askedAt, known] = [performance.now(), states.length];
  // Playing began with the first frame, which lines the two clocks up.
  const offset = (frames[0]?.time ?? 0) - (states.find(({ status }) => status === 'playing')?.at ?? 0);
  const playedFrom = (status: keyof typeof CLOCK_ERROR): Millis | undefined => {
    const from = states.slice(known).find((state) => state.status === status)?.at ?? Number.NaN;
    return frames.find(({ time, key }) => time - offset > from + CLOCK_ERROR[status] && (key || !copied))?.at;
  };
  command(move);
  await until(() => playedFrom('playing'), 'picture after a seek');
  const playing = (playedFrom('playing') as Millis) - askedAt;
  return { picture: Math.min(playing, (playedFrom('loading') ?? Number.POSITIVE_INFINITY) - askedAt), playing };
}

type SeekKey = 'picture' | 'slowest' | 'playing' | 'ffmpeg' | 'miss' | 'left' | 'stalls';

function measureSeeks(film: string, options: string[], seed: number): Promise<Figures<SeekKey>> {
  return withCleanup(async (defer) => {
    needProc();
    const random = seededRandom(seed);
    const targets = Array.from({ length: SEEKS }, () => Math.round(990 * FILM.seconds * random()));
    const alone: Millis[] = [];
    for (const to of targets) {
      const startedAt = performance.now();
      await ffmpeg('-ss', String(to / 1000), '-i', film, '-frames:v', '1', '-an', '-f', 'null', '-');
      alone.push(performance.now() - startedAt);
    }

    const remote = await startRemote(defer);
    const sender = await remote.send(film, ...options);
    const seeks: Figures<'picture' | 'playing'>[] = [];
    for (const to of targets)
      seeks.push(await sleep(1500).then(() => timeMove(remote, { action: 'seek', to }, options.includes('--copy'))));
    await sleep(1000);
    const before = usageOf(sender.pid).children;
    for (const to of targets.toReversed())
      await sleep(QUICK_SEEKS_EVERY).then(() => remote.command({ action: 'seek', to }));
    await sleep(3000);
    const miss = Math.abs((remote.states.at(-1)?.position ?? Number.NaN) - (targets[0] as Millis));
    const left = usageOf(sender.pid).children - before;
    process.kill(sender.pid, 'SIGINT');
    const { stalls } = await logged<{ stalls: number }>(remote.rig.log, 'summary', remote.rig.receiver);
    const pictures = seeks.map(({ picture }) => picture);
    const playing = median(seeks.map((seek) => seek.playing));
    return {
      picture: median(pictures),
      slowest: Math.max(...pictures),
      playing,
      ffmpeg: median(alone),
      miss,
      left,
      stalls,
    };
  });
}

/** How soon a seek shows its picture, beside ffmpeg alone finding that frame. */
export function benchSeek({ rounds }: Settings): Promise<void> {
  return withCleanup(async (defer) => {
    const folder = scratch(defer);
    const cases = new Map<string, [string, string[]]>();
    for (const gop of GOPS) {
      const film = await makeFilm(folder, FILM.seconds, gop);
      const name = `A keyframe every ${gop} s`;
      cases.set(name, [film, []]).set(`${name}, copied`, [film, ['--copy']]);
      if (gop === GOPS[0]) cases.set(`${name}, with subtitles`, [film, ['--subtitles', makeSubtitles(folder)]]);
    }
    const outcomes = await takeTurns([...cases.keys()], rounds, (name, seed) =>
      measureSeeks(...(cases.get(name) as [string, string[]]), seed),
    );
    printPeers(
      `Seeking: ${SEEKS} seeks in two hours of 1080p, on loopback; then ${SEEKS} quick ones`,
      [
        'A picture, ms',
        'Slowest',
        'Playing, ms',
        'ffmpeg alone, ms',
        'Picture ÷ ffmpeg',
        'Quick: off by, ms',
        'Processes left',
        'Stalls',
      ],
      outcomes,
      ({ picture, slowest, playing, ffmpeg: alone, miss, left, stalls }) => [
        ...[picture, slowest, playing, alone].map((time) => fixed(time, 0)),
        fixed(picture / alone, 2),
        ...[miss, left, stalls].map((count) => fixed(count, 0)),
      ],
    );
  });
}

/** Whether a long pause holds its connection and its memory. */
export async function benchPause({ seconds = PAUSE_SECONDS }: Settings): Promise<void> {
  const measure = (): Promise<Figures<'send' | 'sendEnd' | 'receive' | 'receiveEnd' | 'played' | 'stalls' | 'lost'>> =>
    withCleanup(async (defer) => {
      needProc();
      const film = await makeFilm(scratch(defer), 60, 2);
      const { rig, send, command } = await startRemote(defer);
      const sender = await send(film);
      const memory = (): number[] =>
        [sender, rig.receiver].map(({ pid }) => usageOf(pid)).map((usage) => usage.rssMiB + usage.childrenRssMiB);
      await sleep(3000);
      command({ action: 'pause' });
      const [sendEarly = 0, receiveEarly = 0] = await sleep(100 * seconds).then(memory);
      const [sendEnd = 0, receiveEnd = 0] = await sleep(900 * seconds).then(memory);
      command({ action: 'play' });
      await sleep(3000);
      process.kill(sender.pid, 'SIGINT');
      const summary = await logged<{ seconds: number; stalls: number }>(rig.log, 'summary', rig.receiver);
      const lost = eventsIn(rig.log, 'waiting').length;
      return {
        send: sendEarly,
        sendEnd,
        receive: receiveEarly,
        receiveEnd,
        played: summary.seconds,
        stalls: summary.stalls,
        lost,
      };
    });
  printPeers(
    `Pausing: 1080p on loopback, for ${seconds} s between two stretches of 3 s. RSS is with child processes, at a tenth and at the end`,
    ['send, MiB', 'End ÷ early', 'receive, MiB', 'End ÷ early', 'Seconds played', 'Stalls', 'Times lost'],
    await takeTurns(['tackcast'], 1, measure),
    ({ send, sendEnd, receive, receiveEnd, played, stalls, lost }) => [
      ...[fixed(send, 0), fixed(sendEnd / send, 2), fixed(receive, 0), fixed(receiveEnd / receive, 2)],
      ...[fixed(played, 1), fixed(stalls, 0), fixed(lost, 0)],
    ],
  );
}

/** Whether a big folder starts as quickly as a small one. */
export function benchSlides({ rounds }: Settings): Promise<void> {
  return withCleanup(async (defer) => {
    const root = scratch(defer);
    const photo = join(root, 'photo.jpg');
    await ffmpeg('-f', 'lavfi', '-i', 'testsrc2=size=4000x3000', '-frames:v', '1', photo);
    const names = [10, 1000].map((count) => {
      const name = `${count} photos`;
      mkdirSync(join(root, name));
      for (let index = 0; index < count; index++) copyFileSync(photo, join(root, name, `IMG_${index}.jpg`));
      return name;
    });
    const outcomes = await takeTurns(names, rounds, (name) =>
      withCleanup(async (deferOne) => {
        const { send } = await startRemote(deferOne);
        const startedAt = performance.now();
        await send(join(root, name));
        return { wait: performance.now() - startedAt };
      }),
    );
    const few = figureOf(outcomes.get(names[0] as string), 'wait');
    printPeers(
      'Slides: 12-megapixel photos, on loopback',
      ['From starting send to the first, ms', '÷ 10 photos'],
      outcomes,
      ({ wait }) => [fixed(wait, 0), fixed(wait / few, 2)],
    );
  });
}
