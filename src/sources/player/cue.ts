import { sleepUntil, unlessAborted } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import type { VideoFormat } from '../../media/frame.ts';
import type { Direction, Item, Items } from './items.ts';
import { keyframesNear, nearestKeyframe } from './keyframes.ts';
import type { PictureOutput } from './picture-output.ts';
import type { PictureReader } from './picture-readers.ts';
import type { ReadRequest } from './read-plan.ts';
import { Reading, type ReadingState } from './reading.ts';
import type { SubtitleDrawing, SubtitleRenderer } from './subtitles.ts';

/** ffmpeg seeks in a broadcast to any packet, so it must land this long before a keyframe; and where those are not known, before the position. */
const PREROLL = { keyframe: 300, unknown: 6000 } as const;
/** A silent loop that is shorter than this is left to ffmpeg, rather than start a process for each time round. */
const SHORT_LOOP: Millis = 3000;

/** Where to play from. */
export interface Target {
  index: number;
  /** Given if it has been opened. */
  item?: Item | undefined;
  from: Millis;
  /** Which way to go if it cannot be played. */
  direction: Direction;
  /** For copied video: the position that a skip left, or the frame to go on after. */
  left?: Millis | undefined;
  continuesAfter?: Millis | undefined;
}

/** What all the cues of a player have in common. */
export interface Deck<Frame> {
  items: Items;
  subtitles: SubtitleRenderer;
  output: PictureOutput<Frame>;
  read: PictureReader<Frame>;
  formatOf(item: Item): VideoFormat;
  rate: ReadRequest['rate'];
  copy: boolean;
  /** Whether the items' own sound is wanted. */
  sound: boolean;
  /** It is one file, played again and again. */
  loopsAlone: boolean;
  onChange(): void;
}

/** A target that is being made ready to play. */
export interface Cue<Frame> {
  readonly target: Target;
  readonly item: Item | undefined;
  /** Set when it can be played. */
  readonly ready: { request: Pick<ReadRequest, 'repeats'>; reading: ReadingState<Frame> } | undefined;
  /** Set when it never will be. With no error, no item is left. */
  readonly failed: { error?: Error } | undefined;
  /** What is live, or can be read only once, is not started before this. */
  takeTurn(): void;
  /** Resolves when every process has gone. */
  close(): Promise<void>;
}

/** Opens the item, finds its keyframe, and starts its reading and its encoder. */
export class FfmpegCue<Frame> implements Cue<Frame> {
  readonly target: Target;
  item: Item | undefined;
  ready: Cue<Frame>['ready'];
  failed: Cue<Frame>['failed'];
  readonly #deck: Deck<Frame>;
  readonly #abort = new AbortController();
  readonly #prepared: Promise<void>;
  #reading: Reading<Frame> | undefined;
  #onTurn: () => void = () => {};
  readonly #turn = new Promise<void>((resolve) => {
    this.#onTurn = resolve;
  });

  /** It begins once `after` has resolved, and no sooner than `notBefore`. */
  constructor(deck: Deck<Frame>, target: Target, after: Promise<unknown>, notBefore: Millis) {
    const { signal } = this.#abort;
    this.target = target;
    this.item = target.item;
    this.#deck = deck;
    this.#prepared = Promise.all([after, sleepUntil(notBefore, signal)])
      .then(() => this.#prepare(signal))
      .catch((error: Error) => {
        this.failed = { error };
      })
      .then(() => void (signal.aborted || deck.onChange()));
  }

  takeTurn(): void {
    this.#onTurn();
  }

  async close(): Promise<void> {
    this.#abort.abort();
    this.takeTurn();
    await Promise.all([this.#reading?.close(), this.#prepared]);
  }

  async #prepare(signal: AbortSignal): Promise<void> {
    const { items, output, onChange } = this.#deck;
    const { index, direction } = this.target;
    signal.throwIfAborted();
    this.item ??= await items.open(index, direction, signal);
    const { item } = this;
    if (!item) {
      this.failed = {};
      return;
    }
    if (!this.target.item) onChange();
    if (item.media.live || item.media.location.kind === 'pipe') await this.#turn;
    signal.throwIfAborted();
    const format = this.#deck.formatOf(item);
    const encoderReady = output.prepare(format);
    const request = await this.#requestFor(item, format, signal);
    let reading = await this.#read(request, signal);
    // One process reads both, so sound that cannot be decoded takes the picture with it.
    const maySoundHaveFailed =
      reading.ahead.traits.sound === 'shared' && !item.media.location.lastFeed && !item.media.live;
    if (reading.failure && reading.ahead.count === 0 && maySoundHaveFailed) {
      const { message } = reading.failure;
      await reading.close();
      reading = await this.#read({ ...request, audioStream: undefined }, signal);
      if (!reading.failure) items.tell(`The picture goes on without sound: ${message}.`);
    }
    await unlessAborted(encoderReady, signal);
    this.ready = { request, reading };
  }

  /** Resolves once it has given something, or has ended. */
  async #read(request: ReadRequest, signal: AbortSignal): Promise<Reading<Frame>> {
    const { read, output, items, onChange } = this.#deck;
    signal.throwIfAborted();
    const heard = new Promise<void>((resolve) => {
      this.#reading = new Reading(request, read, {
        onChange: (): void => {
          resolve();
          if (this.ready) onChange();
        },
        release: (picture) => output.release(picture),
        onProblem: (message) => items.tell(message),
      });
    });
    await unlessAborted(heard, signal);
    signal.throwIfAborted();
    return this.#reading as Reading<Frame>;
  }

  async #requestFor(item: Item, format: VideoFormat, signal: AbortSignal): Promise<ReadRequest> {
    const { rate, copy, sound, loopsAlone } = this.#deck;
    const { tracks, media, duration = Number.POSITIVE_INFINITY } = item;
    const wanted = item.index === this.target.index ? this.target.from : 0;
    const audioStream = sound ? tracks.audio[tracks.chosen.audio ?? -1]?.streamIndex : undefined;
    const drawing = await this.#drawingFor(item, format, wanted, signal);
    const place = await this.#placeFor(item, wanted, drawing?.preroll ?? 0, signal);
    const plain = audioStream === undefined && !drawing && !media.still && media.seekable && !media.video.colourParts;
    const repeats = loopsAlone && plain && wanted === 0 && duration < SHORT_LOOP;
    const { continuesAfter } = this.target;
    return { item, format, rate, copy, ...place, continuesAfter, audioStream, drawing, repeats };
  }

  /** A film is better without its subtitles than not at all. */
  async #drawingFor(
    { media, tracks }: Item,
    format: VideoFormat,
    from: Millis,
    signal: AbortSignal,
  ): Promise<SubtitleDrawing | undefined> {
    const { subtitles, items } = this.#deck;
    const track = tracks.subtitles[tracks.chosen.subtitles ?? -1];
    if (!track) return undefined;
    return subtitles.drawing(media, track, format, from, signal).catch((error: Error) => {
      signal.throwIfAborted();
      items.tell(new Error(`The picture goes on without subtitles. ${error.message}`, { cause: error }));
      tracks.chosen.subtitles = null;
      // It would fail again, and the key that steps through the tracks would never get past it.
      if (track.source.kind === 'file') tracks.subtitles = tracks.subtitles.filter((other) => other !== track);
      return undefined;
    });
  }

  /** What cannot seek is read from its start, and left out up to the position. */
  async #placeFor(
    { media }: Item,
    wanted: Millis,
    preroll: Millis,
    signal: AbortSignal,
  ): Promise<Pick<ReadRequest, 'from' | 'seekTo'>> {
    const { copy } = this.#deck;
    const { left, continuesAfter } = this.target;
    const { seekable, video, location, probed } = media;
    // ffmpeg seeks every track to a keyframe, which would leave out the sound that comes before the first.
    if (wanted === 0 || wanted < probed.videoStart || !seekable) return { from: wanted, seekTo: 0 };
    const indexed = !video.startsAnywhere && probed.container !== 'hls';
    const early = Math.max(0, Math.min(wanted - preroll, continuesAfter ?? wanted));
    if (copy && continuesAfter === undefined) {
      const keyframe = nearestKeyframe(await keyframesNear(media, wanted, false, signal), wanted, left);
      const from = Math.max(0, keyframe ?? wanted);
      // Rounding must not take it back to the keyframe before.
      return { from, seekTo: from === 0 ? 0 : indexed ? from + 1 : Math.max(0, from - PREROLL.keyframe) };
    }
    if (indexed) return { from: wanted, seekTo: early };
    const keyframes = location.kind === 'disk' ? await keyframesNear(media, early, true, signal) : [];
    const keyframe = keyframes.findLast((at) => at <= early);
    const seekTo = keyframe === undefined ? early - PREROLL.unknown : keyframe - PREROLL.keyframe;
    return { from: wanted, seekTo: Math.max(0, seekTo) };
  }
}
