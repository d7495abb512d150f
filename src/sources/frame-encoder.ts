import type { Millis } from '../base/units.ts';
import type { RawFrame } from './capture/capture.ts';
import { ContentDetector } from './content.ts';
import { EncoderSupervisor, type SupervisorOptions } from './encode/supervisor.ts';
import type { EncoderEvents } from './encode/video-encoder.ts';
import type { Content, FrameSink, FrameTarget } from './frame-source.ts';

/** How far the encoder may fall behind before frames are skipped. A file's longer buffer hides more. */
const ENCODER_LAG = { live: 50, file: 150 } as const;

export interface FrameEncoderOptions extends SupervisorOptions {
  content: Content | 'auto';
  /** What the first frames are taken for, with `auto`. */
  expected: Content;
  live: boolean;
}

type Link = Pick<FrameSink, 'plan' | 'congested'>;

/** Encodes the raw frames that the link and the encoder have room for. */
export class FrameEncoder {
  readonly supervisor: EncoderSupervisor;
  readonly options: FrameEncoderOptions;
  readonly #link: Link;
  readonly #detector: ContentDetector | undefined;
  readonly #load = { offered: 0, refused: 0 };
  #content: Content;

  constructor(options: FrameEncoderOptions, link: Link, events: EncoderEvents) {
    const { settings, content, expected } = options;
    this.options = options;
    this.#link = link;
    this.#content = content === 'auto' ? expected : content;
    this.#detector = content === 'auto' ? new ContentDetector(settings, expected) : undefined;
    this.supervisor = new EncoderSupervisor(options, this.#content, events);
  }

  /** For every frame, encoded or not: it tells text from motion. */
  observe({ pixels, time }: Pick<RawFrame, 'pixels' | 'time'>): void {
    this.#content = this.#detector?.classify(pixels, time) ?? this.#content;
  }

  /** Returns whether it took the frame. A raw frame is the cheapest thing to drop: nothing is predicted from it yet. */
  encode(frame: RawFrame, interval?: Millis): boolean {
    const { supervisor } = this;
    const { live, settings } = this.options;
    const target = this.#targetFor(frame, interval);
    if (!target) return false;
    const lag = ENCODER_LAG[live ? 'live' : 'file'];
    const full = supervisor.backlog > Math.max(2, lag / (interval ?? 1000 / settings.fps));
    this.#load.offered++;
    if (full && supervisor.exhausted) this.#load.refused++;
    return !full && supervisor.encode(frame, target);
  }

  #targetFor({ time }: RawFrame, interval: Millis | undefined): FrameTarget | undefined {
    const now = performance.now();
    const content = this.#content;
    const { settings } = this.options;
    const { keyframeDue: keyframe, backlog: encoding } = this.supervisor;
    const link = this.#link;
    if (link.plan) return link.plan({ time, content, keyframe, settings, interval, encoding, load: this.#load }, now);
    const { bitrate, fps } = settings;
    return link.congested(now) ? undefined : { bitrate, maxBytes: bitrate / 8 / fps, content, scale: 1 };
  }
}
