import type { Millis } from '../../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../../media/frame.ts';
import { type PauseState, Pauses } from '../playout/pauses.ts';

/** The least by which two frames' times differ in a recording. */
const TICK: Millis = 1;
/** Frames that would overlap those from before a seek are run this many times as fast, until they no longer do. */
const CATCH_UP = 4;
/** Of the frames given in a pause: many seconds of them, with no keyframe. */
const MAX_HELD = { frames: 600, bytes: 16 * 1024 * 1024 } as const;

/** Gives frames and sound their times in a recording, which has no pauses. */
export class RecordingTimes {
  readonly #frameInterval: Millis;
  readonly #pauses = new Pauses();
  /** Frames given in this pause. Later ones are predicted from them, so only a keyframe lets them be left out. */
  #held: EncodedFrame[] = [];
  /** The time taken by those that were not left out. */
  #inserted: Millis = 0;
  #reordered = false;
  #latestPts: Millis = Number.NEGATIVE_INFINITY;
  #overlap: { keyframePts: Millis; movedTo: Millis } | undefined;

  constructor(frameInterval: Millis) {
    this.#frameInterval = frameInterval;
  }

  get paused(): boolean {
    return this.#pauses.paused;
  }

  onPlayback(state: PauseState): void {
    this.#pauses.add(state);
  }

  /** Takes each frame in order, and returns those that are to be written now. */
  place(frame: EncodedFrame): EncodedFrame[] {
    const paused = this.#pauses.includes(frame.dts);
    this.#reordered ||= frame.pts !== frame.dts;
    if (paused && frame.key) this.#held = [];
    this.#held.push(frame);
    const bytes = this.#held.reduce((sum, { data }) => sum + data.length, 0);
    return paused && this.#held.length < MAX_HELD.frames && bytes < MAX_HELD.bytes ? [] : this.flush();
  }

  flush(): EncodedFrame[] {
    return this.#held.splice(0).map((frame) => this.#retime(frame));
  }

  placeAudio(packet: AudioPacket): AudioPacket {
    return { ...packet, time: this.#timeOf(packet.time) + this.#held.length * this.#pausedFrameTime };
  }

  /** B-frames keep their order only if each frame has its full time. */
  get #pausedFrameTime(): Millis {
    return this.#reordered ? this.#frameInterval : TICK;
  }

  #retime(frame: EncodedFrame): EncodedFrame {
    const dts = this.#timeOf(frame.dts);
    let pts = dts + (frame.pts - frame.dts);
    if (this.#pauses.includes(frame.dts)) this.#inserted += this.#pausedFrameTime;

    // A seek cuts a group of B-frames short, after a frame that is to be shown later than the new keyframe.
    if (frame.key) {
      const overlaps = this.#reordered && pts < this.#latestPts + 2 * TICK;
      this.#overlap = overlaps ? { keyframePts: pts, movedTo: this.#latestPts + 2 * TICK } : undefined;
    }
    if (this.#overlap) pts = Math.max(pts, this.#overlap.movedTo + (pts - this.#overlap.keyframePts) / CATCH_UP);
    this.#latestPts = Math.max(this.#latestPts, pts);
    return { ...frame, dts, pts };
  }

  #timeOf(time: Millis): Millis {
    return time - this.#pauses.before(time) + this.#inserted;
  }
}
