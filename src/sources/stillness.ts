import type { Millis } from '../base/units.ts';

/** The encoder has finished sharpening a still picture when this many frames in a row come to almost nothing... */
const SETTLED_FRAMES = 2;
/** ...which is this many bytes for each megapixel. */
const SETTLED_BYTES = 150;
/** Under a fixed bitrate it may never stop trying. */
const LONGEST_SHARPENING: Millis = 3000;
/** A still picture is sent again this often, so that a recording keeps time. */
const REFRESH: Millis = 1000;
/** The parts of a frame that are compared first. */
const STRIPES = { count: 8, bytes: 4096 } as const;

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

  /** The latest picture has been encoded, so more frames of it only sharpen it. */
  get sent(): boolean {
    return this.#smallFrames >= 0;
  }

  /** `index` is the one that the frame will have if it is sent. */
  isStill(pixels: Buffer, index: number, now: Millis): boolean {
    if (this.#differs(pixels)) this.#restart(index, now);
    const sharpeningFor = now - this.#changed.at;
    const settled = this.#smallFrames >= SETTLED_FRAMES || (sharpeningFor > LONGEST_SHARPENING && this.sent);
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

  /**
   * A moving picture gives itself away in a few stripes, so only those are kept of it. The frame after the last such
   * change then counts as changed too, and is kept whole.
   */
  #differs(pixels: Buffer): boolean {
    const previous = this.#previous;
    const step = Math.ceil(pixels.length / STRIPES.count);
    let differs = false;
    for (let start = 0; start < pixels.length; start += step) {
      const end = Math.min(pixels.length, start + STRIPES.bytes);
      if (pixels.compare(previous, start, end, start, end) === 0) continue;
      pixels.copy(previous, start, start, end);
      differs = true;
    }
    if (!differs && pixels.equals(previous)) return false;
    if (!differs) pixels.copy(previous);
    return true;
  }

  /** Below zero, the changed picture has not been encoded at all: frames may be being skipped. */
  #restart(index: number, at: Millis): void {
    this.#changed = { index, at };
    this.#smallFrames = -1;
  }
}
