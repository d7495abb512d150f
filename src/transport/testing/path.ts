import type { Millis } from '../../base/units.ts';
import type { Ack } from '../wire/ack-frame.ts';
import type { Tack } from '../wire/feedback-frames.ts';
import type { AckRequest } from '../wire/stream-frames.ts';

/** A packet as a test sees it, decrypted. */
export interface Observed {
  at: Millis;
  size: number;
  number: number;
  frames: string[];
  /** For a data packet: its offset, and how many times that offset has now been sent. */
  offset?: number;
  attempt?: number;
  tack?: Tack;
  ack?: Ack;
  /** The R of its TARR option. */
  tarr?: number;
  frequency?: AckRequest;
}

export interface PathOptions {
  delay?: Millis;
  mbps?: number | ((now: Millis) => number);
  /** The longest wait in the queue; packets beyond it are dropped. */
  queue?: Millis;
  loss?: number;
  duplicate?: number;
  /** The share of packets that are held back, and for how long at most. */
  reorder?: { share: number; by: Millis };
  /** Everything is lost in these spells. */
  outages?: [from: Millis, to: Millis][];
  /** Packets wait, and none is lost, in these spells. */
  silences?: [from: Millis, to: Millis][];
  /** Packets arrive together, this often. */
  aggregate?: Millis;
  drop?: (packet: Observed) => boolean;
  extraDelay?: (packet: Observed) => Millis;
}

/** One direction of a test link: a queue, a rate, a delay and faults. */
export class Path {
  readonly options: PathOptions;
  readonly #random: () => number;
  readonly #flying: { at: Millis; datagram: Buffer }[] = [];
  #busyUntil = 0;

  constructor(options: PathOptions, random: () => number) {
    this.options = options;
    this.#random = random;
  }

  get nextAt(): Millis {
    return this.#flying[0]?.at ?? Number.POSITIVE_INFINITY;
  }

  send(datagram: Buffer, packet: Observed, now: Millis): void {
    const { delay = 1, mbps = 50, queue = 500, loss = 0, duplicate = 0, reorder, aggregate } = this.options;
    const within = (spells: [Millis, Millis][] | undefined, at: Millis): [Millis, Millis] | undefined =>
      spells?.find(([from, to]) => at >= from && at < to);
    let start = Math.max(now, this.#busyUntil);
    start = within(this.options.silences, start)?.[1] ?? start;
    if (start - now > queue) return;
    this.#busyUntil = start + datagram.length / (125 * (typeof mbps === 'number' ? mbps : mbps(start)));
    if (this.options.drop?.(packet) || this.#random() < loss || within(this.options.outages, start)) return;

    let at = (aggregate ? Math.ceil(this.#busyUntil / aggregate) * aggregate : this.#busyUntil) + delay;
    at += this.options.extraDelay?.(packet) ?? 0;
    if (reorder && this.#random() < reorder.share) at += this.#random() * reorder.by;
    this.#insert(at, datagram);
    if (this.#random() < duplicate) this.#insert(at + this.#random() * 20, datagram);
  }

  take(now: Millis): Buffer | undefined {
    return this.nextAt <= now ? this.#flying.shift()?.datagram : undefined;
  }

  #insert(at: Millis, datagram: Buffer): void {
    this.#flying.splice(this.#flying.findLastIndex((other) => other.at <= at) + 1, 0, { at, datagram });
  }
}
