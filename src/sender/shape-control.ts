import type { Quality, VideoFormat } from '../media/frame.ts';
import type { Millis } from '../transport/units.ts';

export type Shape = Pick<Quality, 'every' | 'scale'>;

/** Under this many bits for each pixel of each frame, moving text turns to mush. */
const LEAST_BITS_PER_PIXEL = 0.02;
/** Seconds of strain in a row before the picture gives way. One may be a passing hiccup. */
const STRAINED_SECONDS = 2;
/** How long before the next better shape is tried. It doubles each time that fails. */
const RETRY = { least: 20_000, most: 320_000 } as const;

/** From the full picture downwards. The frame rate gives way first and the size last, since text must stay sharp. */
export function ladderFor(fps: number): Shape[] {
  const every = (least: number): number => Math.max(1, Math.floor(fps / least + 0.01));
  const shapes = [1, every(24), every(15)].map((step) => ({ every: step, scale: 1 }));
  const distinct = shapes.filter((shape, at) => shape.every !== shapes[at - 1]?.every);
  return [...distinct, ...[0.75, 0.5, 0.35].map((scale) => ({ every: every(15), scale }))];
}

/** Chooses the frame rate and size: what the bitrate can fill, and what the encoder and the page can keep up with. */
export class ShapeControl {
  readonly #format: VideoFormat;
  readonly #ladder: Shape[];
  /** The best rung that the CPUs allow. */
  #rung = 0;
  #strainedSeconds = 0;
  #changed = { at: 0, up: false };
  #retryAfter: Millis = RETRY.least;

  constructor(format: VideoFormat) {
    this.#format = format;
    this.#ladder = ladderFor(format.fps);
  }

  /** The share of the full bitrate that is worth spending on the shape that the CPUs allow. */
  get bitrateShare(): number {
    const { every, scale } = this.#ladder[this.#rung] as Shape;
    return scale ** 2 / Math.sqrt(every);
  }

  /** At `ceiling` the user has what they asked for, however thin. Only below it does the bitrate change the shape. */
  shapeFor(bitrate: number, ceiling: number): Shape {
    const { width, height, fps } = this.#format;
    const least = Math.min(LEAST_BITS_PER_PIXEL, (0.5 * ceiling) / (width * height * fps));
    const fills = ({ every, scale }: Shape): boolean => bitrate >= (least * width * height * scale ** 2 * fps) / every;
    return (this.#ladder.slice(this.#rung).find(fills) ?? this.#ladder.at(-1)) as Shape;
  }

  /** Once a second: whether the encoder or a page failed to keep up in it. */
  onSecond(strained: boolean, now: Millis): void {
    this.#strainedSeconds = strained ? this.#strainedSeconds + 1 : 0;
    if (this.#strainedSeconds >= STRAINED_SECONDS && this.#rung < this.#ladder.length - 1) {
      if (this.#changed.up && now - this.#changed.at < RETRY.least)
        this.#retryAfter = Math.min(2 * this.#retryAfter, RETRY.most);
      this.#move(1, now);
    } else if (strained) {
      this.#changed.at = this.#changed.up ? this.#changed.at : now;
    } else if (this.#rung > 0 && now - this.#changed.at >= this.#retryAfter) {
      this.#move(-1, now);
    }
  }

  #move(rungs: number, now: Millis): void {
    this.#rung += rungs;
    this.#changed = { at: now, up: rungs < 0 };
    // The second in which it changes is still the old shape's.
    this.#strainedSeconds = -1;
  }
}
