import type { Millis } from '../../base/units.ts';
import type { VideoFormat } from '../../media/frame.ts';
import { largestScale, SCALES } from '../encode/scales.ts';
import type { Content } from '../frame-source.ts';

/** Every so-manyth frame is encoded, at this share of the width and height. */
export interface Shape {
  fpsDivisor: number;
  scale: number;
}

/** A new size costs a keyframe, so the link must have been too slow, or fast enough, for this long. */
const RESIZE_AFTER = { shrink: 2000, grow: 1000 } as const;
/** Seconds of overuse in a row before the picture gives way. One may be a passing hiccup. */
const OVERUSED_SECONDS = 2;
/** How long before the next better shape is tried. It doubles each time that fails within `trial`. */
const RETRY = { least: 5000, most: 320_000, trial: 20_000 } as const;

/** What a CPU that cannot keep up steps down through. Text never shrinks, and motion keeps 24 frames a second to the last. */
export function ladderFor(fps: number, content: Content): Shape[] {
  const atLeast = (least: number, scale = 1): Shape => ({
    fpsDivisor: Math.max(1, Math.floor(fps / least + 0.01)),
    scale,
  });
  const shapes =
    content === 'text'
      ? [fps, 24, 15, 10, 5, 3].map((least) => atLeast(least))
      : [atLeast(fps), ...SCALES.map((scale) => atLeast(24, scale)), atLeast(15, SCALES.at(-1))];
  return shapes.filter(
    ({ fpsDivisor, scale }, at) => fpsDivisor !== shapes[at - 1]?.fpsDivisor || scale !== shapes[at - 1]?.scale,
  );
}

/** Chooses the frame rate and size: what the bitrate can fill, and what the encoder and the page can keep up with. */
export class ShapeControl {
  readonly #format: VideoFormat;
  readonly #ceiling: number;
  readonly #ladders: Record<Content, Shape[]>;
  /** The best rung that the CPUs allow. */
  #rung = 0;
  #overusedSeconds = 0;
  #changed = { at: 0, up: false };
  #retryAfter: Millis = RETRY.least;
  /** The largest size that the link allows, and since when another has been due. */
  #scale = 1;
  #resize: { shrinks: boolean; since: Millis } | undefined;

  constructor(format: VideoFormat, ceiling: number) {
    this.#format = format;
    this.#ceiling = ceiling;
    this.#ladders = { text: ladderFor(format.fps, 'text'), motion: ladderFor(format.fps, 'motion') };
  }

  /** `bitrate`: the bits a second that the link has room for. */
  shapeFor(content: Content, bitrate: number, now: Millis): Shape {
    const ladder = this.#ladders[content];
    const { fpsDivisor, scale } = ladder[Math.min(this.#rung, ladder.length - 1)] as Shape;
    this.#followLink(content === 'text' ? Number.POSITIVE_INFINITY : bitrate * fpsDivisor, now);
    return { fpsDivisor, scale: content === 'text' ? 1 : Math.min(scale, this.#scale) };
  }

  /** Once a second: whether the encoder or a page failed to keep up in it. */
  onSecond(overused: boolean, content: Content, now: Millis): void {
    this.#overusedSeconds = overused ? this.#overusedSeconds + 1 : 0;
    if (this.#overusedSeconds >= OVERUSED_SECONDS && this.#rung < this.#ladders[content].length - 1) {
      if (this.#changed.up && now - this.#changed.at < RETRY.trial)
        this.#retryAfter = Math.min(2 * this.#retryAfter, RETRY.most);
      this.#move(1, now);
    } else if (overused) {
      this.#changed.at = this.#changed.up ? this.#changed.at : now;
    } else if (this.#rung > 0 && now - this.#changed.at >= this.#retryAfter) {
      this.#move(-1, now);
    }
  }

  #followLink(bitrate: number, now: Millis): void {
    const rates = { bitrate, ceiling: this.#ceiling };
    const shrunk = largestScale(this.#format, rates, 'least');
    const shrinks = shrunk < this.#scale;
    const wanted = shrinks ? shrunk : Math.max(this.#scale, largestScale(this.#format, rates, 'ample'));
    if (wanted === this.#scale || this.#resize?.shrinks !== shrinks) this.#resize = { shrinks, since: now };
    if (now - this.#resize.since < RESIZE_AFTER[shrinks ? 'shrink' : 'grow']) return;
    this.#scale = wanted;
    this.#resize = undefined;
  }

  #move(rungs: number, now: Millis): void {
    this.#rung += rungs;
    this.#changed = { at: now, up: rungs < 0 };
    // The second in which it changes is still the old shape's.
    this.#overusedSeconds = -1;
  }
}
