import type { Millis } from '../../../base/units.ts';

/** What a screen's width and height may be divided by. */
const SCALES = [1, 1.5, 2, 3];
/** How long a frame takes to cross the link: too long, what a change aims for, and so little that the screen is all but still. */
const FRAME_TIME = { slow: 100, aim: 70, idle: 8 } as const;
const WINDOW: Millis = 1000;
/** Fewer frames in the window are a new slide, which is better late than blurred. */
const BUSY_FRAMES = 3;
/** Each change costs a keyframe. */
const HOLD = { down: 1500, up: 3000 } as const;
const MAX_STEPS_DOWN = 2;

/** A sender's totals at one time, and the bits a second that it takes the link to carry. */
export interface SenderSample {
  at: Millis;
  frames: number;
  bytes: number;
  linkRate: number;
}

/**
 * Decides when a guest's page sends its screen smaller. Chromium keeps a screen's size and never lets it blur, so on
 * a slow link a busy one becomes a few large frames, each of them late.
 */
export class ScreenScale {
  #step = 0;
  #changedAt: Millis = Number.NEGATIVE_INFINITY;
  /** The size of a frame at full scale, when it last had to be made smaller. */
  #fullBits = 0;
  #samples: SenderSample[] = [];

  get value(): number {
    return SCALES[this.#step] ?? 1;
  }

  add(sample: SenderSample): void {
    const { at, linkRate } = sample;
    this.#samples = [...this.#samples.filter((each) => at - each.at <= WINDOW), sample];
    const [first = sample] = this.#samples;
    const frames = sample.frames - first.frames;
    const bits = 8 * (sample.bytes - first.bytes);
    const timeOf = (size: number): Millis => (1000 * size) / linkRate;
    const fits = (scale: number): boolean => timeOf(this.#fullBits / scale ** 2) <= FRAME_TIME.aim;
    const held = at - this.#changedAt;
    let step = this.#step;
    if (held >= HOLD.down && frames >= BUSY_FRAMES && timeOf(bits / frames) > FRAME_TIME.slow) {
      this.#fullBits = (bits / frames) * this.value ** 2;
      const fitting = SCALES.findIndex(fits);
      step = Math.min(step + MAX_STEPS_DOWN, fitting < 0 ? SCALES.length - 1 : fitting);
    } else if (held >= HOLD.up) {
      const still = timeOf(bits) < FRAME_TIME.idle * Math.max(frames, BUSY_FRAMES);
      if (still) step = 0;
      else if (SCALES.some(fits)) step = Math.min(step, SCALES.findIndex(fits));
    }
    if (step !== this.#step) this.#changedAt = at;
    this.#step = step;
  }
}
