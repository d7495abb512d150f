import { Fifo } from '../../base/fifo.ts';
import type { Millis } from '../../base/units.ts';
import type { VideoFormat } from '../../media/frame.ts';
import { PACKET_TIME } from '../../media/opus-format.ts';
import { SoundClock } from './sound-clock.ts';

/** How far pictures are read ahead: enough for the sound's lead, or to reach sound that is stored behind them. */
const PICTURES = { time: 200, bytes: 64 * 1024 * 1024 } as const;
const PICTURES_FOR_SOUND = { time: 2000, bytes: 256 * 1024 * 1024 } as const;
const SOUND_WANTED: Millis = 400;
const MOST_SOUND_PACKETS = 60_000 / PACKET_TIME;
/** No container stores a picture further behind its sound than this. */
const INTERLEAVE: Millis = 2000;
/** Sound that is no more than this longer than the picture is its encoder's padding. */
const PADDING: Millis = 60;

/** Positions are times in the item, from its start. */
export interface Picture<Frame> {
  /** In the order of decoding. */
  position: Millis;
  /** How much later it is shown, which is not 0 only for copied B-frames. */
  delay: Millis;
  bytes: number;
  frame: Frame;
}

export interface Sound {
  position: Millis;
  data: Buffer;
}

/** What is known of one reading of an item before it starts. */
export interface ReadingTraits {
  format: VideoFormat;
  from: Millis;
  /** Before this the item has no picture. */
  videoStart: Millis;
  /** It stops here, and another goes on. */
  until?: Millis | undefined;
  /** Between two pictures, as a rule. */
  interval: Millis;
  /** `raw` pictures may be left out or shown again. `coded` ones must each be given once. */
  pictures: 'raw' | 'coded';
  /** `shared`: one process reads both, so that neither goes on while the other is not taken. */
  sound: 'none' | 'apart' | 'shared';
  /** `live`: it comes at its own pace. `camera`: so does this, and delay matters. `untimed`: a camera that is timed as it arrives. */
  pace: 'stored' | 'live' | 'camera' | 'untimed';
  /** Its timestamps may jump, as a broadcast's do. */
  breaks: boolean;
  /** It is one picture, which stands until this position. */
  holdsUntil?: Millis | undefined;
  /** At a variable rate, where its last picture is said to end, which is believed only up to a length. */
  lastRest?: { until: Millis; longest: Millis } | undefined;
}

/** The pictures and sound that have been read and not yet played, on one rising timeline. */
export class Readahead<Frame> {
  readonly traits: ReadingTraits;
  readonly pictures: Fifo<Picture<Frame>> = new Fifo();
  readonly sounds: Fifo<Sound> = new Fifo();
  picturesEnded = false;
  soundsEnded: boolean;
  /** How many pictures have been read. */
  count = 0;
  /** The timestamp at which the last picture that was taken is shown. */
  lastTaken: Millis | undefined;
  #bytes = 0;
  #lastPicture = { stamp: Number.NEGATIVE_INFINITY, position: Number.NEGATIVE_INFINITY };
  #soundClock = new SoundClock();

  constructor(traits: ReadingTraits) {
    this.traits = traits;
    this.soundsEnded = traits.sound === 'none';
  }

  /** Of the last picture read. */
  get newest(): Millis {
    return this.#lastPicture.position;
  }

  /** Where the last sound that was read ends. */
  get heardUntil(): Millis {
    return this.#soundClock.end;
  }

  /** No picture that has yet to be taken comes before this. */
  get clearUntil(): Millis {
    if (this.pictures.length > 0) return this.pictures.at(0)?.position as Millis;
    if (this.picturesEnded) return Number.POSITIVE_INFINITY;
    const passed = this.traits.sound === 'shared' ? this.heardUntil - INTERLEAVE : Number.NEGATIVE_INFINITY;
    return Math.max(this.newest + this.traits.interval, passed);
  }

  /** Infinity until all has been read. */
  get end(): Millis {
    if (!this.picturesEnded || !this.soundsEnded) return Number.POSITIVE_INFINITY;
    const { from, until = Number.POSITIVE_INFINITY, interval, holdsUntil, lastRest } = this.traits;
    const restsUntil = lastRest && lastRest.until - this.newest <= lastRest.longest ? lastRest.until : 0;
    const picture = holdsUntil ?? Math.max(from, this.newest + interval, restsUntil);
    return Math.min(until, this.heardUntil > picture + PADDING ? this.heardUntil : picture);
  }

  get wantsPictures(): boolean {
    const first = this.pictures.at(0);
    if (!first || this.pictures.length < 2) return true;
    const { sound, pace } = this.traits;
    // What a camera has sent must be seen, to be caught up with.
    if (pace === 'camera' || pace === 'untimed') return this.#bytes < PICTURES_FOR_SOUND.bytes;
    const soundLags = sound === 'shared' && !this.soundsEnded && this.heardUntil < first.position + SOUND_WANTED;
    const most = soundLags ? PICTURES_FOR_SOUND : PICTURES;
    return this.newest - first.position < most.time && this.#bytes < most.bytes;
  }

  get wantsSound(): boolean {
    return this.sounds.length < MOST_SOUND_PACKETS;
  }

  /** Returns whether it is kept. ffmpeg holds timestamps still where they would run backwards; those go on at the usual rate. */
  addPicture({ position: stamp, ...picture }: Picture<Frame>): boolean {
    const { from, until = Number.POSITIVE_INFINITY, interval, holdsUntil, pace } = this.traits;
    const last = this.#lastPicture;
    const stepped = stamp <= last.stamp && pace !== 'untimed' ? last.position + interval : last.position + 1;
    const position = holdsUntil === undefined ? Math.max(stamp, stepped) : from;
    if (position >= until) this.picturesEnded = true;
    if (position >= until + INTERLEAVE) this.soundsEnded = true;
    if (this.picturesEnded) return false;
    this.#lastPicture = { stamp, position };
    this.#bytes += picture.bytes;
    this.count++;
    this.pictures.push({ ...picture, position });
    this.picturesEnded = holdsUntil !== undefined;
    return true;
  }

  addSound({ position: stamp, data }: Sound): void {
    if (stamp >= (this.traits.until ?? Number.POSITIVE_INFINITY)) this.soundsEnded = true;
    const position = this.soundsEnded ? undefined : this.#soundClock.place(stamp);
    if (position !== undefined) this.sounds.push({ position, data });
  }

  /** Its pictures have failed, so it ends with them, however far its sound has been read. */
  breakOff(): void {
    while (this.sounds.shift());
    this.#soundClock = new SoundClock();
    this.picturesEnded = true;
    this.soundsEnded = true;
  }

  takePicture(): Picture<Frame> | undefined {
    const picture = this.pictures.shift();
    this.#bytes -= picture?.bytes ?? 0;
    if (picture) this.lastTaken = picture.position + picture.delay;
    return picture;
  }
}
