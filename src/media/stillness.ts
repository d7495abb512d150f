import type { Millis } from '../transport/units.ts';

/** The encoder has finished sharpening a still picture when this many frames in a row come to almost nothing... */
const SETTLED_FRAMES = 2;
/** ...which is this many bytes for each megapixel. */
const SETTLED_BYTES = 150;
/** Under a fixed bitrate it may never stop trying. */
const LONGEST_SHARPENING: Millis = 3000;
/** A still picture is sent again this often, so that a recording keeps time. */
const REFRESH: Millis = 1000;

/** Tells when a screen has nothing new to send: it has not changed, and its picture is as sharp as it will get. */
export class Stillness {
  readonly #previous: Buffer;
  readonly #settledBytes: number;
  #changed = { index: 0, at: Number.NEGATIVE_INFINITY };
  #smallFrames = 0;
  #sentAt: Millis = Number.NEGATIVE_INFINITY;

  constructor(frameBytes: number) {
    this.#previous = Buffer.alloc(frameBytes);
    this.#settledBytes = Math.max(100, (SETTLED_BYTES * frameBytes) / 1.5e6);
  }

  /** `index` is the one that the frame will have if it is sent. */
  isStill(pixels: Buffer, index: number, now: Millis): boolean {
    if (!pixels.equals(this.#previous)) {
      pixels.copy(this.#previous);
      this.#restart(index, now);
    }
    const sharpeningFor = now - this.#changed.at;
    const settled =
      this.#smallFrames >= SETTLED_FRAMES || (sharpeningFor > LONGEST_SHARPENING && this.#smallFrames >= 0);
    if (settled && now - this.#sentAt < REFRESH) return true;
    this.#sentAt = now;
    return false;
  }

  onEncoded({ index, key, data, dts }: { index: number; key: boolean; data: Buffer; dts: Millis }): void {
    // A keyframe is held to a size, and so starts the sharpening again.
    if (key && index > this.#changed.index) this.#restart(index, dts);
    if (index >= this.#changed.index)
      this.#smallFrames = data.length <= this.#settledBytes && !key ? Math.max(0, this.#smallFrames) + 1 : 0;
  }

  /** Below zero, the changed picture has not been encoded at all: frames may be being skipped. */
  #restart(index: number, at: Millis): void {
    this.#changed = { index, at };
    this.#smallFrames = -1;
  }
}
