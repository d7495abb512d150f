import type { Millis } from '../../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../../media/frame.ts';
import { type PauseState, Pauses } from '../playout/pauses.ts';

/** The least by which two frames' times differ in a recording. */
const TICK: Millis = 1;
/** Frames that would overlap those from before a seek are run this many times as fast, until they no longer do. */
const CATCH_UP = 4;

/** Gives frames and sound their times in a recording, which has no pauses. */
export class RecordingTimes {
  readonly #frameInterval: Millis;
  readonly #pauses = new Pauses();
  /** The time taken by frames that were given in pauses. Each must be kept, since later ones are predicted from it. */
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

  /** Call it once for each frame, in order. */
  place(frame: EncodedFrame): EncodedFrame {
    const dts = this.#timeOf(frame.dts);
    let pts = dts + (frame.pts - frame.dts);
    this.#reordered ||= frame.pts !== frame.dts;
    // B-frames keep their order only if each frame has its full time.
    if (this.#pauses.includes(frame.dts)) this.#inserted += this.#reordered ? this.#frameInterval : TICK;

    // A seek cuts a group of B-frames short, after a frame that is to be shown later than the new keyframe.
    if (frame.key) {
      const overlaps = this.#reordered && pts < this.#latestPts + 2 * TICK;
      this.#overlap = overlaps ? { keyframePts: pts, movedTo: this.#latestPts + 2 * TICK } : undefined;
    }
    if (this.#overlap) pts = Math.max(pts, this.#overlap.movedTo + (pts - this.#overlap.keyframePts) / CATCH_UP);
    this.#latestPts = Math.max(this.#latestPts, pts);
    return { ...frame, dts, pts };
  }

  placeAudio(packet: AudioPacket): AudioPacket {
    return { ...packet, time: this.#timeOf(packet.time) };
  }

  #timeOf(time: Millis): Millis {
    return time - this.#pauses.before(time) + this.#inserted;
  }
}
