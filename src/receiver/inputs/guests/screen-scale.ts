import type { Millis } from '../../../base/units.ts';

/** What a screen's width and height may be divided by. */
const SCALES = [1, 1.5, 2, 3];
/** How long a frame takes to cross the link: too long, what a step down and a step up aim for, and so little that the screen is all but still. */
const FRAME_TIME = { slow: 90, aim: 55, roomy: 40, idle: 8 } as const;
const WINDOW: Millis = 1000;
/** Fewer frames in the window are a new slide, which is better late than blurred. */
const BUSY_FRAMES = 3;
/** Each change costs a keyframe. A step up needs its rate to have lasted as long, since the browser's probes overshoot. */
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
  /** The least that a frame would take at full scale. */
  #fullBits = 0;
  #samples: SenderSample[] = [];

  get value(): number {
    return SCALES[this.#step] ?? 1;
  }

  add(sample: SenderSample): void {
    const { at, linkRate } = sample;
    this.#samples = [...this.#samples.filter((each) => at - each.at <= HOLD.up), sample];
    const first = this.#samples.find((each) => at - each.at <= WINDOW) ?? sample;
    const frames = sample.frames - first.frames;
    const bits = 8 * (sample.bytes - first.bytes);
    const firstWithin = (time: Millis, rate: number): number =>
      SCALES.findIndex(
        (scale, step) => (1000 * this.#fullBits) / scale ** 2 / rate <= time || step === SCALES.length - 1,
      );
    const held = at - this.#changedAt;
    let step = this.#step;
    const frameTime = held >= HOLD.down && frames >= BUSY_FRAMES ? (1000 * bits) / frames / linkRate : 0;
    // A quicker frame only fills the rate that it is given, and says nothing of what the screen needs.
    if (frameTime > FRAME_TIME.aim) this.#fullBits = (bits / frames) * this.value ** 2;
    if (frameTime > FRAME_TIME.slow) {
      const fitting = firstWithin(FRAME_TIME.aim, linkRate);
      step = Math.min(step + MAX_STEPS_DOWN, fitting);
    } else if (held >= HOLD.up) {
      const lasting = Math.min(...this.#samples.map((each) => each.linkRate));
      const still = (1000 * bits) / lasting < FRAME_TIME.idle * Math.max(frames, BUSY_FRAMES);
      step = still ? 0 : Math.min(step, firstWithin(FRAME_TIME.roomy, lasting));
    }
    if (step !== this.#step) this.#changedAt = at;
    this.#step = step;
  }
}
