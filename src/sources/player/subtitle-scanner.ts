import { EventEmitter, once } from 'node:events';
import { createInterface } from 'node:readline';
import { Coverage } from '../../base/coverage.ts';
import type { Millis } from '../../base/units.ts';
import { type Ffmpeg, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { seekOptions } from '../../ffmpeg/probe.ts';
import type { Media } from './inspect.ts';
import { INTERLEAVE, type ScanListener, ScanProgress } from './scan-progress.ts';

/** Reading on through this much costs less than starting another ffmpeg. */
const NEAR: Millis = 30_000;
/** A download that complains and ends further than this from the item's end was dropped. */
const LAST_KEYFRAME: Millis = 30_000;
const EVERYTHING = Number.POSITIVE_INFINITY;

/** A part that is read twice is told of twice. */
export interface ScanOptions extends ScanListener {
  streamIndex: number;
  /** It is ASS already. */
  styled?: boolean;
}

interface Scan {
  from: Millis;
  reached: Millis;
  stopped: boolean;
  ffmpeg?: Ffmpeg;
}

/**
 * Reads the wanted part of a subtitle track, with one ffmpeg at a time. Subtitles lie scattered among the pictures, so
 * all of them cost a read of the whole film. Nor can ffmpeg be told where to stop, as it would wait for the next subtitle.
 * It therefore also prints the times of the pictures that it passes, and is killed when that is far enough.
 */
export class SubtitleScanner {
  readonly #media: Media;
  readonly #options: ScanOptions;
  readonly #coverage = new Coverage();
  readonly #events = new EventEmitter().setMaxListeners(0);
  readonly #running = new Set<Promise<void>>();
  #wanted: { from: Millis; to: Millis } | undefined;
  #scan: Scan | undefined;
  #failure: unknown;

  constructor(media: Media, options: ScanOptions) {
    this.#media = media;
    this.#options = options;
  }

  /** Every subtitle that starts between `from` and this has been given. */
  knownFrom(from: Millis): Millis {
    return this.#coverage.gapFrom(Math.max(0, from));
  }

  /** Reads this part in the background, instead of any other. After reading to the item's end, it reads all that is left. */
  want(from: Millis, to: Millis): void {
    this.#wanted = { from: Math.max(0, from), to };
    this.#failure = undefined;
    this.#steer();
  }

  /** Resolves when a part of what is wanted has been read. */
  async known(from: Millis, to: Millis, signal: AbortSignal): Promise<void> {
    while (this.knownFrom(from) < to) {
      signal.throwIfAborted();
      if (!this.#scan) throw this.#failure ?? new Error('Other subtitles were asked for before these had been read.');
      await once(this.#events, 'change', { signal });
    }
  }

  /** Resolves when its processes have gone. What it has read is kept. */
  async stop(): Promise<void> {
    this.#wanted = undefined;
    this.#steer();
    await Promise.all(this.#running);
  }

  #nextGap(): Millis | undefined {
    if (!this.#wanted) return undefined;
    const { from, to } = this.#wanted;
    const gaps = (to === EVERYTHING ? [from, 0] : [from]).map((time) => this.#coverage.gapFrom(time));
    return gaps.find((gap) => gap < to);
  }

  #steer(): void {
    const gap = this.#nextGap();
    const scan = this.#scan;
    const onItsWay = scan && gap !== undefined && scan.from <= gap && gap <= scan.reached + NEAR;
    if (!onItsWay) {
      if (scan) scan.stopped = true;
      scan?.ffmpeg?.kill();
      this.#scan = gap === undefined ? undefined : this.#start(gap);
    }
    this.#events.emit('change');
  }

  #start(gap: Millis): Scan {
    const from = Math.max(0, Math.floor(gap - INTERLEAVE));
    const scan: Scan = { from, reached: gap, stopped: false };
    const running: Promise<void> = this.#read(scan)
      .catch((error: unknown) => {
        // One that got somewhere is tried again from there.
        if (scan.stopped || scan.reached > gap) return;
        this.#failure = error;
        this.#wanted = undefined;
      })
      .then(() => {
        this.#running.delete(running);
        if (scan.stopped) return;
        this.#scan = undefined;
        this.#steer();
      });
    this.#running.add(running);
    return scan;
  }

  async #read(scan: Scan): Promise<void> {
    const { location, probed, video, still } = this.#media;
    const { streamIndex, styled, onScript } = this.#options;
    const pace = (still && probed.audio?.streamIndex) ?? video.streamIndex;
    const seek = scan.from > 0 ? seekOptions(probed, scan.from) : [];
    // Some containers can then skip what lies between keyframes.
    const keyframes = ['-discard:v', 'nokey'];
    const atOnce = ['-flush_packets', '1', '-avoid_negative_ts', 'disabled'];
    const track = ['-map', `0:${streamIndex}`];
    const script = [
      ...track,
      '-c',
      styled ? 'copy' : 'ass',
      '-f',
      'ass',
      '-ignore_readorder',
      '1',
      ...atOnce,
      'pipe:1',
    ];
    const packets = ['-map', `0:${pace}`, ...track, '-c', 'copy', '-f', 'framecrc', '-max_interleave_delta', '1'];
    const ffmpeg = await startFfmpeg({
      purpose: `read the subtitles of ${location.name}`,
      input: { ...location.input, options: [...location.input.options, ...keyframes, ...seek] },
      output: { url: 'pipe:1', options: [...(onScript ? script : []), ...packets, ...atOnce] },
    });
    scan.ffmpeg = ffmpeg;
    if (scan.stopped) return ffmpeg.close();
    const progress = new ScanProgress(this.#options);
    createInterface({ input: ffmpeg.stdout, crlfDelay: EVERYTHING }).on('line', (line) => {
      // Being killed may cut a line short.
      if (scan.stopped) return;
      progress.add(line);
      if (progress.reached <= scan.reached) return;
      scan.reached = progress.reached;
      this.#coverage.add(scan.from, scan.reached);
      this.#steer();
    });
    const complaint = await ffmpeg.exited;
    if (scan.stopped) return;
    if (complaint && location.kind === 'web' && scan.reached < (probed.duration ?? 0) - LAST_KEYFRAME)
      throw new Error(`Cannot read the subtitles of ${location.name}: ${complaint}.`);
    this.#coverage.add(scan.from, EVERYTHING);
  }
}
