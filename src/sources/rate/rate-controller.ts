import type { Millis } from '../../base/units.ts';
import { sameFormat, type VideoFormat } from '../../media/frame.ts';
import type { Content, FrameTarget, PendingFrame } from '../frame-source.ts';
import { FrameBudget } from './frame-budget.ts';
import type { LinkReading } from './link-estimate.ts';
import { type Shape, ShapeControl } from './shape-control.ts';

/** An encoder that turns away this share of its frames is not keeping up. */
const OVERUSE_SHARE = 0.15;

/** What the picture is being given, for the log. */
export interface Quality extends Shape {
  /** Bits a second. */
  bitrate: number;
  content: Content;
}

/** Decides for each raw frame whether it is encoded, at what size and in how many bytes: from the link, the encoder's load and the page's. */
export class RateController {
  quality: Quality;
  readonly #budget: FrameBudget;
  #format: VideoFormat;
  #shape: ShapeControl;
  #load = { offered: 0, refused: 0 };
  #loadLastSecond = this.#load;
  #pageOveruse = false;
  #plannedFor: Millis = Number.NEGATIVE_INFINITY;

  /** `ceiling` is in bits a second. */
  constructor(source: VideoFormat, ceiling: number) {
    this.#format = source;
    this.#budget = new FrameBudget(ceiling);
    this.#shape = new ShapeControl(source, ceiling);
    this.quality = { bitrate: ceiling, fpsDivisor: 1, scale: 1, content: 'motion' };
  }

  /** Undefined: skip the frame. */
  plan(frame: PendingFrame, reading: LinkReading, now: Millis): FrameTarget | undefined {
    const { content, time, settings } = frame;
    if (settings && !sameFormat(settings, this.#format)) this.#reformat(settings, settings.bitrate);
    const frameInterval = frame.interval ?? 1000 / this.#format.fps;
    this.#budget.onLink(reading, content, now);
    const { bitrate } = this.#budget;
    const { fpsDivisor, scale } = this.#shape.shapeFor(content, bitrate, now);
    this.quality = { bitrate, fpsDivisor, scale, content };
    this.#load = { ...frame.load };

    const interval = fpsDivisor * frameInterval;
    if (fpsDivisor > 1 && time - this.#plannedFor < interval - frameInterval / 2) return undefined;
    const maxBytes = this.#budget.take(frame, reading, interval);
    if (maxBytes === undefined) return undefined;
    this.#plannedFor = time;
    return { bitrate, maxBytes, content, scale };
  }

  onFrame(bytes: number): void {
    this.#budget.onFrame(bytes);
  }

  onPage(overused: boolean): void {
    this.#pageOveruse = overused;
  }

  onSecond(now: Millis): void {
    const refused = this.#load.refused - this.#loadLastSecond.refused;
    const offered = this.#load.offered - this.#loadLastSecond.offered;
    this.#shape.onSecond(refused > OVERUSE_SHARE * offered || this.#pageOveruse, this.quality.content, now);
    this.#loadLastSecond = this.#load;
    this.#pageOveruse = false;
  }

  /** What is known of the link stays. What the CPUs could not keep up with was another size or rate. */
  #reformat(format: VideoFormat, ceiling: number): void {
    this.#format = format;
    this.#budget.ceiling = ceiling;
    this.#shape = new ShapeControl(format, ceiling);
    this.#loadLastSecond = { offered: 0, refused: 0 };
  }
}
