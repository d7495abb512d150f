import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import type { AudioPacket, EncodedFrame } from '../../media/frame.ts';
import { type FrameSink, STILL_NOTICE } from '../frame-source.ts';

/** Black is sent again this often, so that a recording keeps time and a carrier that loses packets recovers. */
const BLACK_REFRESH: Millis = 1000;
/** A request for a keyframe may be lost on its way to a publisher. */
const REQUEST_AGAIN: Millis = 1000;
/** How long the source's quickest frame is remembered. */
const LAG_MEMORY: Millis = 3000;
/** With polls further apart, this process was held up, and what waited in its pipes will get too late a time. */
const HELD_UP: Millis = 4 * STILL_NOTICE;

/** `resuming`: it has been lifted, and waits for a keyframe that was captured afterwards. */
export type PrivacyState = 'live' | 'frozen' | 'blank' | 'resuming';
/** A keyframe with no time. */
export type Picture = Pick<EncodedFrame, 'config' | 'data'>;

export interface PrivacyGateOptions {
  sink: Pick<FrameSink, 'congested' | 'onFrame' | 'onAudio' | 'onStill'>;
  /** The most by which a frame's or a packet's time may be later than its capture. */
  captureDelay: Millis;
  /** Undefined for a source that must be left to give the next by itself. */
  requestKeyframe: (() => void) | undefined;
  /** For a source that repeats its last picture under new times: the time that the picture first had. */
  pictureTime(): Millis | undefined;
  onChange(state: PrivacyState): void;
}

/** Keeps back a source's frames and sound while it is frozen or blank, and stands in for them. It has no clock or timer. */
export class PrivacyGate {
  readonly #options: PrivacyGateOptions;
  /** How long after its time a frame comes. */
  readonly #lags = new WindowedFilter('min');
  #state: PrivacyState = 'live';
  /** Whatever is dated earlier may have been captured in private. */
  #publicFrom: Millis = Number.NEGATIVE_INFINITY;
  /** A frame that is dated earlier may be a private picture, repeated. */
  #freshFrom: Millis = Number.POSITIVE_INFINITY;
  #requestedAt: Millis = Number.NEGATIVE_INFINITY;
  #polledAt: Millis = Number.NEGATIVE_INFINITY;
  #blackPictures: Picture[] = [];
  #blacksGiven = 0;
  #blackUntil: Millis = Number.NEGATIVE_INFINITY;
  /** Undefined unless the receiver is to show black. */
  #blackDueAt: Millis | undefined;
  #last = { index: -1, pts: Number.NEGATIVE_INFINITY };
  /** Taken from the source's indexes, so that a frame which was kept back does not count as skipped. */
  #indexShift = 0;
  /** The PTS of the keyframe that it last resumed at. */
  #resumedAt: Millis = Number.NEGATIVE_INFINITY;

  constructor(options: PrivacyGateOptions) {
    this.#options = options;
  }

  get state(): PrivacyState {
    return this.#state;
  }

  /** A picture that is black stays so. */
  freeze(): void {
    if (this.#state !== 'blank') this.#enter('frozen');
  }

  blank(now: Millis): void {
    this.#blackDueAt ??= now;
    this.#enter('blank');
  }

  lift(now: Millis): void {
    if (this.#state !== 'frozen' && this.#state !== 'blank') return;
    this.#publicFrom = now + this.#options.captureDelay;
    this.#requestedAt = Number.NEGATIVE_INFINITY;
    this.#freshFrom = Number.POSITIVE_INFINITY;
    this.#polledAt = now;
    this.#enter('resuming');
  }

  /** They are sent by turns, since two IDR pictures in a row must differ in `idr_pic_id`. Until they come, blank only freezes. */
  setBlackPictures(pictures: Picture[], now: Millis): void {
    this.#blackPictures = pictures;
    this.poll(now);
  }

  /** Someone needs a keyframe. A frozen picture cannot be made again, so they wait for the one that ends the freeze. */
  onKeyframeRequest(now: Millis): void {
    if (this.#blackDueAt !== undefined) this.#blackDueAt = now;
  }

  onFrame(frame: EncodedFrame, now: Millis): void {
    this.#lags.add(now - frame.dts, now, LAG_MEMORY);
    if (this.#state === 'resuming') this.#tryToResume(frame, now);
    // In an open GOP, the frames that are shown before a keyframe are predicted from those that were kept back.
    if (this.#state === 'live' && frame.pts >= this.#resumedAt)
      this.#give({ ...frame, index: frame.index - this.#indexShift });
  }

  onAudio(packet: AudioPacket): void {
    if (this.#state === 'live' && packet.time >= this.#publicFrom) this.#options.sink.onAudio(packet);
  }

  onStill(time: Millis): void {
    if (this.#state === 'live') this.#options.sink.onStill(time);
  }

  /** Every `STILL_NOTICE`, unless it is live. */
  poll(now: Millis): void {
    if (this.#state === 'live') return;
    const { sink, requestKeyframe } = this.#options;
    // A frame that seemed quicker than the source's own would make the receiver expect all the later ones too soon.
    const sourceTime = now - (this.#lags.best ?? 0);
    if (!sink.congested(now)) {
      if (now >= (this.#blackDueAt ?? Number.POSITIVE_INFINITY)) this.#giveBlack(sourceTime, now);
      sink.onStill(sourceTime + 2 * STILL_NOTICE);
    }
    if (this.#state !== 'resuming') return;
    this.#checkTimes(now);
    const due = sourceTime >= Math.max(this.#publicFrom, this.#freshFrom);
    if (!due || now < this.#requestedAt + REQUEST_AGAIN) return;
    this.#requestedAt = now;
    requestKeyframe?.();
  }

  /** How many frames the receiver is to expect, of a source that gave `given`. */
  countGiven(given: number): number {
    return this.#state === 'live' ? given - this.#indexShift : this.#last.index + 1;
  }

  /** Puts off the resumption while the source's times say too little of when a frame was captured. */
  #checkTimes(now: Millis): void {
    const { captureDelay, pictureTime } = this.#options;
    if (now - this.#polledAt > HELD_UP) this.#publicFrom = Math.max(this.#publicFrom, now + captureDelay);
    this.#polledAt = now;
    if ((pictureTime() ?? Number.POSITIVE_INFINITY) < this.#publicFrom) this.#freshFrom = Number.POSITIVE_INFINITY;
    else this.#freshFrom = Math.min(this.#freshFrom, now);
  }

  #tryToResume(frame: EncodedFrame, now: Millis): void {
    this.#checkTimes(now);
    if (!frame.key) return;
    if (frame.dts < Math.max(this.#publicFrom, this.#freshFrom)) {
      this.#requestedAt = Number.NEGATIVE_INFINITY;
      return;
    }
    this.#indexShift = frame.index - (this.#last.index + 1);
    this.#resumedAt = frame.pts;
    this.#blackDueAt = undefined;
    this.#enter('live');
  }

  #giveBlack(sourceTime: Millis, now: Millis): void {
    const index = this.#last.index + 1;
    const picture = this.#blackPictures[this.#blacksGiven % this.#blackPictures.length];
    if (!picture) return;
    this.#blacksGiven++;
    this.#blackDueAt = now + BLACK_REFRESH;
    // With B-frames, a picture that has been given may be shown later than now.
    const time = Math.max(sourceTime, this.#last.pts + 1);
    this.#give({ ...picture, index, key: true, dts: time, pts: time });
    this.#blackUntil = time + 1;
  }

  /** A frame that was slow to come may be dated before the black that was sent meanwhile. */
  #give(frame: EncodedFrame): void {
    const shift = Math.max(0, this.#blackUntil - frame.dts);
    if (shift > 0) this.#blackUntil++;
    const given = { ...frame, dts: frame.dts + shift, pts: frame.pts + shift };
    this.#last = { index: given.index, pts: Math.max(this.#last.pts, given.dts, given.pts) };
    this.#options.sink.onFrame(given);
  }

  #enter(state: PrivacyState): void {
    if (state === this.#state) return;
    this.#state = state;
    this.#options.onChange(state);
  }
}
