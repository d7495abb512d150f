import type { Millis } from '../../base/units.ts';
import type { Summary } from '../../protocol/summary.ts';
import { round } from '../../protocol/summary.ts';
import { TIMELINE_BINS, type TrialReport } from '../../protocol/trial.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import type { MetricEvent } from '../playout/metrics.ts';

/** A stretch between keyframes that is longer than this is not kept whole. */
const MAX_KEPT = { frames: 300, bytes: 32 * 1024 * 1024 } as const;

interface Stretch {
  frames: CarriedFrame[];
  bytes: number;
  missingPackets: number;
}

/** What a report needs of a trial beyond its summary: when things went wrong, and what the worst of it looked like. */
export class TrialRecorder {
  readonly #from: Millis;
  readonly #binLength: Millis;
  readonly #bins = {
    stall: new Float64Array(TIMELINE_BINS),
    freeze: new Float64Array(TIMELINE_BINS),
    macroblocking: new Float64Array(TIMELINE_BINS),
  };
  #last: { index: number; at: Millis } | undefined;
  #longestHold: TrialReport['longestHold'] = null;
  #stretch: Stretch = { frames: [], bytes: 0, missingPackets: 0 };
  #worst: Stretch = { frames: [], bytes: 0, missingPackets: 0 };

  /** The timeline covers `length` from when the first frame is due. */
  constructor(from: Millis, length: Millis) {
    this.#from = from;
    this.#binLength = length / TIMELINE_BINS;
  }

  /** The frames, from a keyframe to the next, that lost the most packets. None if nothing was lost. */
  get worstStretch(): CarriedFrame[] {
    return this.#worst.frames;
  }

  onFrame(frame: CarriedFrame, now: Millis): void {
    this.#closeHold(now);
    this.#last = { index: frame.index, at: now };
    if (!frame.held) return;
    if (frame.key) this.#stretch = { frames: [], bytes: 0, missingPackets: 0 };
    this.#stretch.bytes += frame.data.length;
    if (this.#stretch.frames.length >= MAX_KEPT.frames || this.#stretch.bytes > MAX_KEPT.bytes) return;
    this.#stretch.frames.push(frame);
    this.#stretch.missingPackets += Math.max(frame.held.missingPackets, Number(frame.incomplete));
    if (this.#stretch.missingPackets > this.#worst.missingPackets) this.#worst = this.#stretch;
  }

  /** Events come as they end. */
  onEvent({ event, ms }: MetricEvent, now: Millis): void {
    this.#mark(this.#bins[event], now - ms, now);
  }

  finish(summary: Pick<Summary, 'frames'>, now: Millis): Pick<TrialReport, 'timeline' | 'longestHold'> {
    if (summary.frames.skipped > 0) this.#closeHold(now);
    if (!this.#last) this.#mark(this.#bins.freeze, this.#from, now);
    const { stall, freeze, macroblocking } = this.#bins;
    const share = (value: number): number => round(Math.min(1, value), 2);
    return {
      timeline: {
        stalled: Array.from(stall, (value, bin) => share(Math.max(value, freeze[bin] ?? 0))),
        damaged: Array.from(macroblocking, share),
      },
      longestHold: this.#longestHold,
    };
  }

  #closeHold(now: Millis): void {
    const last = this.#last;
    if (last && now - last.at > (this.#longestHold?.ms ?? 0))
      this.#longestHold = { index: last.index, ms: round(now - last.at, 1) };
  }

  #mark(bins: Float64Array, from: Millis, to: Millis): void {
    const [start, end] = [(from - this.#from) / this.#binLength, (to - this.#from) / this.#binLength];
    for (let bin = Math.max(0, Math.floor(start)); bin < Math.min(TIMELINE_BINS, end); bin++) {
      bins[bin] = (bins[bin] ?? 0) + Math.min(end, bin + 1) - Math.max(start, bin);
    }
  }
}
