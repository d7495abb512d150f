import type { Millis } from '../../../../base/units.ts';
import type { AccessUnit } from '../../../../media/frame-assembler.ts';
import type { CarriedFrame } from '../../../../protocol/video-messages.ts';
import { FrameInterval } from '../../../playout/frame-interval.ts';
import type { LiveKind } from '../protocol.ts';

/** WebRTC does not say its rate. This is the most that the page asks for. */
export const LIVE_FPS = 30;
/** A screen may be still for any time. A camera that gives nothing for this long has had frames left out. */
const LONGEST_STILL = { camera: 250, screen: Number.POSITIVE_INFINITY } as const;

export interface LiveFrame extends AccessUnit {
  /** When it was captured, on the browser's clock. */
  time: Millis;
  /** The least that were lost before it. */
  missed: number;
}

/** RTP does not number frames. This does, so that the metrics can tell those that were lost from a still picture. */
export class FrameNumbering {
  readonly #kind: LiveKind;
  readonly #interval = new FrameInterval(1000 / LIVE_FPS);
  #last: CarriedFrame | undefined;

  constructor(kind: LiveKind) {
    this.#kind = kind;
  }

  get given(): number {
    return (this.#last?.index ?? -1) + 1;
  }

  /** Whether no frame up to `time` can mean that there was nothing new to show. */
  mayBeStill(time: Millis): boolean {
    const quiet = time - (this.#last?.dts ?? time);
    return quiet > 0 && quiet < LONGEST_STILL[this.#kind];
  }

  /** Whole frames may have been lost unseen, so the time is counted too. */
  place({ key, config, data, time, missed }: LiveFrame): CarriedFrame {
    const last = this.#last;
    const dts = Math.max(time, (last?.dts ?? Number.NEGATIVE_INFINITY) + 1);
    const gap = dts - (last?.dts ?? dts);
    const broken = missed > 0 || gap >= LONGEST_STILL[this.#kind];
    const step = broken ? Math.max(missed + 1, Math.round(gap / this.#interval.value)) : 1;
    const index = last ? last.index + step : 0;
    // No frame is given without its reference, so `sequence` has no gaps.
    this.#last = { key, config, data, dts, pts: dts, index, sequence: (last?.sequence ?? -1) + 1, incomplete: false };
    this.#interval.add(this.#last);
    return this.#last;
  }
}
