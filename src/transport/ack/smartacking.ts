// Blandford et al., "Smartacking: Improving TCP Performance from the Receiving End", WUCSE-2005-4.

import type { Millis } from '../../base/units.ts';
import type { AckRule, OwnPath, Pending } from '../tcp-like/rule.ts';
import { WindowEstimate } from './window-estimate.ts';

/** The paper's longest ACK delay (4.2), and how often its receiver times the path (3.2). */
const LONGEST_DELAY: Millis = 200;
const KEEP_ALIVE: Millis = 1000;
const GAP_GAIN = 0.25;
/** Up to this many gaps in a row are left out for being this many times the average. */
const OUTLIERS = { inARow: 2, ratio: 3 } as const;

/** ISAT: the average time between segments, leaving out the pauses between windows. */
export class ArrivalSpacing {
  value: Millis | undefined;
  #lastAt: Millis = 0;
  #leftInWindow = 0;
  #outliers = 0;

  onSegment(window: number, now: Millis): void {
    const gap = now - this.#lastAt;
    this.#lastAt = now;
    if (--this.#leftInWindow <= 0) {
      this.#leftInWindow = Math.max(2, window);
      return;
    }
    const average = this.value ?? gap;
    if (this.value !== undefined && gap >= OUTLIERS.ratio * average && ++this.#outliers <= OUTLIERS.inARow) return;
    this.#outliers = 0;
    this.value = average + GAP_GAIN * (gap - average);
  }
}

/** α of the extended form (4.1): the share of the RTT by which an ACK leads the window's last segment. */
export class Lead {
  alpha = 1;
  /** The paper says only that β is to α what the threshold is to the window. It is read here as α before its last cut. */
  #beta = 1;
  /** γ: ACKs of one segment, less ACKs of several. */
  #gamma = 0;
  #window = 0;

  onEstimate({ segments, sawLoss }: Pick<WindowEstimate, 'segments' | 'sawLoss'>): void {
    if (sawLoss && segments < this.#window) [this.#beta, this.alpha] = [this.alpha, 0.9 * this.alpha];
    this.#window = segments;
  }

  onAck(segments: number, sawLoss: boolean): void {
    this.#gamma += segments === 1 ? 1 : -1;
    if (-this.#gamma <= 4 * this.#window) return;
    this.#gamma = 0;
    if (this.#beta > this.alpha) this.alpha = Math.min(1, this.alpha + 0.05);
    else if (sawLoss) this.alpha = Math.max(0, this.alpha - 0.01);
  }
}

/** Acknowledges at once while the link has room, and otherwise just in time to keep the sender's window from running out. */
export class Smartacking implements AckRule {
  readonly instantOnReordering = true;
  readonly window = new WindowEstimate();
  readonly #spacing = new ArrivalSpacing();
  readonly #lead: Lead | undefined;
  readonly #path: OwnPath;
  #pingedAt: Millis = Number.NEGATIVE_INFINITY;

  constructor(path: OwnPath, extended: boolean) {
    this.#path = path;
    this.#lead = extended ? new Lead() : undefined;
  }

  onSegment(inOrder: boolean, now: Millis): void {
    if (now - this.#pingedAt >= KEEP_ALIVE) {
      this.#pingedAt = now;
      this.#path.ping();
    }
    this.window.advance(this.#path.rtt, now);
    this.#lead?.onEstimate(this.window);
    if (inOrder) this.window.onInOrderSegment();
    this.#spacing.onSegment(this.window.segments, now);
  }

  onAck(advanced: boolean, segments: number, now: Millis): void {
    if (segments === 0) return;
    this.window.advance(this.#path.rtt, now);
    this.window.onAck(advanced);
    this.#lead?.onAck(segments, this.window.sawLoss);
  }

  /** Eq. 1. */
  dueAt({ segments, firstAt, lastAt }: Pending): Millis {
    const untilLastSegment = (this.window.segments - segments) * (this.#spacing.value ?? 0);
    const delay = untilLastSegment - (this.#lead?.alpha ?? 1) * this.#path.rtt;
    return Math.min(lastAt + delay, firstAt + LONGEST_DELAY);
  }

  longestDelay(): Millis {
    return LONGEST_DELAY;
  }
}
