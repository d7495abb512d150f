import type { BytesPerMs, Millis } from '../../base/units.ts';
import type { Content, PendingFrame } from '../frame-source.ts';
import { backlogOf, LinkEstimate, type LinkReading } from './link-estimate.ts';

/** Motion takes this share of the link's dependable rate. The rest is for repairs and the next dip. */
const LOAD = 0.75;
/** x264 fills about this share of a budget that it could use all of. */
const FILLED = 0.8;
/** What a frame leaves of its share goes to later ones, up to this much of a share. It is for a cut to a new scene. */
const CARRIED_OVER = 0.5;
/** A frame of text, or a keyframe, may keep an empty link busy for this long. */
const LONGEST_FRAME: Millis = 60;
/** Budgets shrink to their least share as the backlog nears this, or as feedback becomes this overdue. */
const SQUEEZE = { backlog: 60, overdue: 30, least: 0.2 } as const;
/** Feedback is this late on any link, from timers and aggregates. */
const FEEDBACK_JITTER: Millis = 8;
/** Frames are skipped behind this much backlog: soon where they will not shrink, and otherwise only when small ones are no help. */
const SKIP = { rigid: 30, elastic: 200 } as const;
/** A frame this far over its budget shows an encoder that cannot follow it. */
const OVERRUN = 1.5;
/** The ceiling holds on average: this much of it may be saved up. That is what sharpens a new page at once. */
const SAVED_UP: Record<Content, Millis> = { text: 500, motion: 150 };
/** A frame with nothing in it takes nearly this much. */
const LEAST_BYTES = 200;
/** The receiver needs a train of this many bytes to measure the link by. */
const MEASURABLE_BYTES = 8500;
/** A picture that fills this much of its budget, or of its share of the link, could use more. An encoder a step behind still does. */
const HUNGRY = 0.4;

/** Gives each frame the bytes that the link can carry now, under a ceiling. */
export class FrameBudget {
  #ceiling: BytesPerMs;
  readonly #link = new LinkEstimate();
  /** What the ceiling has allowed, and no frame has used. */
  #allowance = { bytes: 0, at: Number.NEGATIVE_INFINITY };
  /** The same, of motion's share of the link. */
  #unspent = 0;
  #last = { budget: 0, share: 0, bytes: 0 };

  /** `ceiling` is in bits a second. */
  constructor(ceiling: number) {
    this.#ceiling = ceiling / 8000;
  }

  set ceiling(ceiling: number) {
    this.#ceiling = ceiling / 8000;
  }

  /** The bits a second that there is lasting room for. */
  get bitrate(): number {
    return Math.round(8000 * Math.min(this.#ceiling, LOAD * this.#link.dependable));
  }

  onLink(reading: LinkReading, content: Content, now: Millis): void {
    const { budget, share, bytes } = this.#last;
    const wantsMore = bytes > HUNGRY * Math.min(budget, share) && LOAD * this.#link.dependable < this.#ceiling;
    this.#link.update(reading, wantsMore && bytes < MEASURABLE_BYTES, now);
    const earned = this.#ceiling * (now - this.#allowance.at);
    this.#allowance = { bytes: Math.min(SAVED_UP[content] * this.#ceiling, this.#allowance.bytes + earned), at: now };
  }

  /** The budget of a frame that follows the last by `interval`. Undefined if it is better skipped. */
  take({ content, keyframe, encoding }: PendingFrame, reading: LinkReading, interval: Millis): number | undefined {
    const { capacity, dependable } = this.#link;
    const last = this.#last;
    const rigid = content === 'text' || last.bytes > Math.max(OVERRUN * last.budget, capacity * interval);
    const outstanding = reading.outstanding + (rigid ? encoding * last.bytes : 0);
    const backlog = backlogOf({ ...reading, outstanding, capacity });
    if (backlog > (rigid ? SKIP.rigid : SKIP.elastic) || this.#allowance.bytes < -this.#ceiling * interval)
      return undefined;

    const pressure = Math.max(backlog / SQUEEZE.backlog, (reading.overdue - FEEDBACK_JITTER) / SQUEEZE.overdue);
    const room = Math.max(SQUEEZE.least, 1 - pressure);
    const share = LOAD * dependable * interval;
    const carried = Math.min(this.#unspent, CARRIED_OVER * share);
    const wanted = Math.max((share + carried) / FILLED, content === 'text' || keyframe ? capacity * LONGEST_FRAME : 0);
    const allowed = Math.max(this.#allowance.bytes, (this.#ceiling * interval) / 2);
    this.#unspent = carried + room * share;
    last.share = share;
    last.budget = Math.max(LEAST_BYTES, Math.round(Math.min(room * wanted, allowed)));
    return last.budget;
  }

  onFrame(bytes: number): void {
    this.#allowance.bytes -= bytes;
    this.#unspent = Math.max(0, this.#unspent - bytes);
    this.#last.bytes = bytes;
  }
}
