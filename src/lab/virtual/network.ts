import type { Millis } from '../../base/units.ts';
import { Direction, WifiChannel } from '../wifi/channel.ts';
import { Wire } from './wire.ts';
import type { HopSpec } from './wire-spec.ts';

/** Links by their place in the network, counted from 1. A negative one is crossed backwards. */
export type Hops = readonly number[];

export interface Parcel {
  route: Hops;
  /** How many of the route's links it has entered. */
  entered: number;
  bytes: number;
  /** A queue on the way was congested. */
  marked: boolean;
  arrive(parcel: Parcel): void;
}

/** Something that sends on the network. Its turn comes at `wakeAt`. */
export interface Actor {
  readonly wakeAt: Millis;
  turn(now: Millis): void;
}

/** Wi-Fi channels and wires, and whatever sends across them, on the virtual clock. The CPU sets no limit. */
export class VirtualNetwork {
  now: Millis = 0;
  readonly actors: Actor[] = [];
  /** Every link in turn. */
  readonly chain: Hops;
  readonly #specs: HopSpec[];
  readonly #links: (WifiChannel<Parcel> | Wire<Parcel>)[];

  constructor(specs: HopSpec[]) {
    this.#specs = specs;
    this.#links = specs.map((spec) => ('phy' in spec ? new WifiChannel<Parcel>(spec) : new Wire<Parcel>(spec)));
    this.chain = specs.map((_, at) => at + 1);
  }

  /** A route's delays there and back, with nothing queued. */
  roundTrip(route: Hops): Millis {
    return route.reduce((sum, step) => {
      const spec = this.#specs[Math.abs(step) - 1] as HopSpec;
      return sum + spec.delay + ('phy' in spec ? spec.delay : spec.backdelay);
    }, 0);
  }

  /** `bytes` is the size of the IP packet. */
  send(route: Hops, bytes: number, arrive: Parcel['arrive']): void {
    this.#forward(Direction.forward, { route, entered: 0, bytes, marked: false, arrive });
  }

  /** Runs until a time, or until `done`. */
  run(until: Millis, done?: () => boolean): void {
    while (this.now <= until && !done?.()) {
      const { now } = this;
      for (const link of this.#links) link.advance(now, this.#forward);
      let next = Number.POSITIVE_INFINITY;
      for (const actor of this.actors) if (actor.wakeAt <= now) actor.turn(now);
      for (const actor of this.actors) next = Math.min(next, actor.wakeAt);
      for (const link of this.#links) next = Math.min(next, link.wakeAt);
      this.now = next;
    }
  }

  readonly #forward = (_: Direction, parcel: Parcel): void => {
    const step = parcel.route[parcel.entered++];
    if (step === undefined) parcel.arrive(parcel);
    else
      this.#links[Math.abs(step) - 1]?.send(
        step > 0 ? Direction.forward : Direction.back,
        parcel.bytes,
        parcel,
        this.now,
      );
  };
}
