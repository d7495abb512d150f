import type { Millis } from '../../base/units.ts';
import { AutoBuffer } from './auto-buffer.ts';

export interface PlayoutOptions {
  /** F. */
  frameInterval: Millis;
  buffer: Millis | 'auto';
}

export interface Played<Frame> {
  frame: Frame;
  /** When the stall that this frame ends began. */
  stalledSince: Millis | undefined;
}

/**
 * Decides when each frame is shown: at its source time, plus the least transit time so far, plus the
 * buffer. Source times run at this clock's rate, but from any origin. See docs/metrics.md.
 */
export class Playout<Frame> {
  frameInterval: Millis;
  readonly #buffer: { value: Millis };
  readonly #auto: AutoBuffer | undefined;
  readonly #queue: { frame: Frame; time: Millis; arrivedAt: Millis }[] = [];
  #leastTransit: Millis = Number.POSITIVE_INFINITY;
  /** What stalls have added, and double speed has not yet won back. */
  #delay: Millis = 0;
  #horizon: Millis = Number.NEGATIVE_INFINITY;
  #lastShown: Millis | undefined;
  #lastPushed: Millis = Number.POSITIVE_INFINITY;
  #heardAt: Millis = 0;
  /** While nothing is arriving, an automatic buffer spreads out the frames that it has. */
  #heldUntil: Millis = Number.NEGATIVE_INFINITY;
  #stall: { since: Millis; refilling: boolean } | undefined;

  constructor({ frameInterval, buffer }: PlayoutOptions) {
    this.frameInterval = frameInterval;
    this.#buffer = buffer === 'auto' ? new AutoBuffer(frameInterval) : { value: buffer };
    this.#auto = this.#buffer instanceof AutoBuffer ? this.#buffer : undefined;
  }

  get buffer(): Millis {
    return this.#buffer.value;
  }

  /** The source time up to which everything has arrived. */
  get horizon(): Millis {
    return this.#horizon;
  }

  get queued(): number {
    return this.#queue.length;
  }

  /** When `take` will next give a frame, unless more arrive first. */
  get wakeAt(): Millis {
    const next = this.#queue[0];
    if (!next || this.#stall?.refilling) return Number.POSITIVE_INFINITY;
    // A stall ends with its frame being shown, even if the automatic buffer has grown meanwhile.
    return this.#stall ? next.arrivedAt : Math.max(this.dueAt(next.time) - this.#winBack(), this.#heldUntil);
  }

  /** For a frame that is not here yet, `arrivedAt` stands for its transit. */
  dueAt(time: Millis, arrivedAt: Millis = Number.POSITIVE_INFINITY): Millis {
    return time + Math.min(this.#leastTransit, arrivedAt - time) + this.#buffer.value + this.#delay;
  }

  /** When the stall that is open now began. Until the next frame comes, a still source looks the same. */
  stalledSince(now: Millis): Millis | undefined {
    if (this.#stall || this.#queue.length > 0 || this.#lastShown === undefined) return this.#stall?.since;
    const since = this.dueAt(this.#horizon) + this.frameInterval;
    return now > since ? since : undefined;
  }

  /** `arrivedAt` is earlier than `now` for a frame that its carrier held back. That wait is no stall. */
  push(frame: Frame, time: Millis, now: Millis, arrivedAt: Millis = now): void {
    this.#leastTransit = Math.min(this.#leastTransit, arrivedAt - time);
    const since = this.dueAt(time) + this.frameInterval;
    if (this.#queue.length === 0 && this.#lastShown !== undefined && arrivedAt > since)
      this.#stall = { since, refilling: true };
    this.#queue.push({ frame, time, arrivedAt: now });
    const afterStill = this.#horizon > this.#lastPushed + this.frameInterval;
    this.#lastPushed = time;
    this.advance(time + this.frameInterval, now);

    const before = this.#buffer.value;
    this.#auto?.update(time, arrivedAt - time - this.#leastTransit, afterStill, now);
    // The frame that stalled has already made the others wait: the buffer takes that over, and adds nothing.
    this.#delay = Math.max(0, this.#delay - Math.max(0, this.#buffer.value - before));
  }

  /** Says that the source has nothing before `time` that has not arrived. Infinity marks its end. */
  advance(time: Millis, now: Millis): void {
    this.#horizon = Math.max(this.#horizon, time);
    this.#heardAt = now;
    this.#endHold(now);
    const next = this.#queue[0];
    // On a link that has just stalled, an automatic buffer would take as long again to refill.
    const refill = this.#auto ? 0 : this.#buffer.value;
    if (!next || !this.#stall?.refilling || this.#horizon - next.time < refill - EPSILON) return;
    this.#stall.refilling = false;
    this.#delay += Math.max(0, now - this.dueAt(next.time) - this.frameInterval);
  }

  /** The frames on their way are lost with their connection. Those that follow will be on time, but a stall stands. */
  interrupt(now: Millis): void {
    const since = this.stalledSince(now);
    if (since !== undefined) this.#stall ??= { since, refilling: true };
  }

  /** The source is paused. With no run of frames to keep smooth, it neither refills nor stays late after a stall. */
  rest(): void {
    if (this.#queue.length > 1) return;
    if (this.#stall) this.#stall.refilling = false;
    this.#delay = 0;
  }

  /** One of the clocks has stood still, so the transit times so far mean nothing. */
  forgetTransit(): void {
    this.#leastTransit = Number.POSITIVE_INFINITY;
    this.#delay = 0;
  }

  /** The next frame, if it is due. */
  take(now: Millis): Played<Frame> | undefined {
    const next = this.#queue[0];
    if (!next || now < this.wakeAt) return undefined;
    this.#endHold(now);
    this.#delay -= this.#winBack();
    this.#queue.shift();
    this.#lastShown = next.time;
    const hold = this.#auto?.holdFor(now - this.#heardAt, this.#horizon - next.time);
    if (hold && this.#queue.length > 0) this.#heldUntil = now + hold;
    const stalledSince = this.#stall?.since;
    this.#stall = undefined;
    return { frame: next.frame, stalledSince };
  }

  /** The time for which the next frame was held past due is a delay like a stall's, and is won back in the same way. */
  #endHold(now: Millis): void {
    const next = this.#queue[0];
    if (next) this.#delay += Math.max(0, Math.min(now, this.#heldUntil) - this.dueAt(next.time));
    this.#heldUntil = Number.NEGATIVE_INFINITY;
  }

  /** How much early the next frame is shown: at double speed, and with no wait for frames that were skipped. */
  #winBack(): Millis {
    const next = this.#queue[0];
    if (!next || this.#stall || this.#lastShown === undefined) return 0;
    if (this.#horizon - next.time <= this.#buffer.value + EPSILON) return 0;
    const step = next.time - this.#lastShown;
    const early = Math.min(step - Math.min(step, this.frameInterval) / 2, this.dueAt(next.time) - next.arrivedAt);
    return Math.max(0, Math.min(this.#delay, early));
  }
}

/** Times rounded to the millisecond still add up to a whole buffer. */
const EPSILON: Millis = 1;
