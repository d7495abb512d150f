import { Fifo } from '../../base/fifo.ts';
import { seededRandom } from '../../base/random.ts';
import type { Millis } from '../../base/units.ts';
import { fadeFactor } from '../link-options.ts';
import { Direction } from '../wifi/channel.ts';
import type { WireSpec } from './wire-spec.ts';

interface Lane<Payload> {
  mbps: number;
  delay: Millis;
  queue: number;
  loss: number;
  random: () => number;
  /** When each queued packet will have been sent. */
  leaving: Fifo<Millis>;
  flying: Fifo<{ at: Millis; payload: Payload }>;
}

/** A wired link: in each direction a drop-tail queue, a rate and a delay. It marks what finds the queue over half full, as ECN does. */
export class Wire<Payload extends { marked: boolean }> {
  wakeAt: Millis = Number.POSITIVE_INFINITY;
  readonly #spec: WireSpec;
  readonly #lanes: [Lane<Payload>, Lane<Payload>];

  constructor(spec: WireSpec) {
    const lane = (direction: Direction, mbps: number, delay: Millis, queue: number, loss: number): Lane<Payload> => {
      const random = seededRandom(Math.imul(spec.seed, 0x7feb352d) + Math.imul(direction + 1, 0x46ca68b1));
      return { mbps, delay, queue, loss, random, leaving: new Fifo(), flying: new Fifo() };
    };
    this.#spec = spec;
    this.#lanes = [
      lane(Direction.forward, spec.rate, spec.delay, spec.queue, spec.loss),
      lane(Direction.back, spec.backrate, spec.backdelay, spec.backqueue, spec.ackloss),
    ];
  }

  /** `bytes` is the size of the IP packet. */
  send(direction: Direction, bytes: number, payload: Payload, now: Millis): void {
    const { mbps, delay, queue, loss, random, leaving, flying } = this.#lanes[direction];
    while ((leaving.at(0) ?? Number.POSITIVE_INFINITY) <= now) leaving.shift();
    // The packet being sent has left the queue.
    const waiting = leaving.length - 1;
    const start = waiting < 0 ? now : (leaving.at(waiting) as Millis);
    const factor = fadeFactor(this.#spec.fade, start);
    if (waiting >= queue || factor === 0) return;
    const sentAt = start + bytes / (125 * mbps * factor);
    leaving.push(sentAt);
    if (loss > 0 && random() < loss) return;
    payload.marked ||= waiting > queue / 2;
    flying.push({ at: sentAt + delay, payload });
    this.wakeAt = Math.min(this.wakeAt, sentAt + delay);
  }

  /** Gives every packet that has arrived by `now`. */
  advance(now: Millis, deliver: (direction: Direction, payload: Payload) => void): void {
    if (now < this.wakeAt) return;
    this.wakeAt = Number.POSITIVE_INFINITY;
    for (const direction of [Direction.forward, Direction.back]) {
      const { flying } = this.#lanes[direction];
      for (let next = flying.at(0); next && next.at <= now; next = flying.at(0)) {
        flying.shift();
        deliver(direction, next.payload);
      }
      this.wakeAt = Math.min(this.wakeAt, flying.at(0)?.at ?? Number.POSITIVE_INFINITY);
    }
  }
}
