import { Fifo } from '../../base/fifo.ts';
import { seededRandom } from '../../base/random.ts';
import type { Millis } from '../../base/units.ts';
import { fadeFactor } from '../link-options.ts';
import type { LinkSpec } from './link-spec.ts';
import { Medium, type Queued, Station } from './medium.ts';
import { officeTrace } from './office.ts';
import { BLOCK_ACK_WINDOW, PHYS, rateForGoodput } from './phy.ts';
import { intervalAt, type Trace } from './trace.ts';

/** Towards the receiver, and back. */
export const Direction = { forward: 0, back: 1 } as const;
export type Direction = (typeof Direction)[keyof typeof Direction];

/** IPv4 and UDP. */
export const UDP_HEADER_BYTES = 28;
/** A reordered packet is held back by up to this, in µs: about one retry of an aggregate. */
const REORDER_HOLD = 5000;
/** In Mbit/s. A packet keeps the rate that it began with, and at less it would outlast the dip that it met. */
const LEAST_TRACED = 0.25;

export interface DirectionCounts {
  packets: number;
  /** Dropped by a full queue, and lost on the air. */
  overflowed: number;
  lost: number;
}

interface Packet<Payload> extends Queued {
  direction: Direction;
  /** Undefined for another station's traffic. */
  payload: Payload | undefined;
}

/** Gilbert's model: losses come in runs with a mean length, and make up a given share of the packets. */
class LossProcess {
  readonly #random: () => number;
  #losing = false;

  constructor(random: () => number) {
    this.#random = random;
  }

  next(share: number, burst: number): boolean {
    // Independent losses already run 1/(1 − share) long, so no shorter mean is asked of them.
    const continues = Math.max(share, 1 - 1 / burst);
    const starts = share >= 1 ? 1 : (share * (1 - continues)) / (1 - share);
    this.#losing = share > 0 && this.#random() < (this.#losing ? continues : starts);
    return this.#losing;
  }
}

/** One Wi-Fi link between two devices. It owns no clock: time runs from 0, and the same seed gives the same run. */
export class WifiChannel<Payload> {
  readonly counts: [DirectionCounts, DirectionCounts] = [
    { packets: 0, overflowed: 0, lost: 0 },
    { packets: 0, overflowed: 0, lost: 0 },
  ];
  #spec: LinkSpec;
  /** When the fades and the trace began. */
  #epoch: Millis = 0;
  readonly #trace: Trace | undefined;
  /** For each interval of the trace, the share of the PHY rate that gives its goodput. */
  readonly #traced: number[];
  readonly #medium: Medium<Packet<Payload>>;
  readonly #devices: Station<Packet<Payload>>[];
  readonly #ours: Station<Packet<Payload>>[];
  readonly #losses: LossProcess[];
  readonly #random: () => number;
  readonly #arriving = new Fifo<Packet<Payload>>();
  /** Reordered packets, soonest first. As in `#arriving`, `queuedAt` is when each arrives. */
  readonly #held: Packet<Payload>[] = [];

  constructor(spec: LinkSpec) {
    this.#spec = spec;
    const phy = { ...PHYS[spec.phy], ampdu: spec.ampdu };
    this.#trace = spec.trace === 'office' ? officeTrace(spec.seed) : spec.trace;
    this.#traced = (this.#trace ?? []).map(
      ({ mbps }) => mbps && rateForGoodput(phy, Math.max(LEAST_TRACED, mbps * spec.scale), spec.rate) / spec.rate,
    );
    // Each has its own numbers, so that the nth packet meets the same fate however the contention falls.
    const [contention, reordering, ...losses] = [0, 1, 2, 3].map((stream) =>
      seededRandom(Math.imul(spec.seed, 0x2c1b3c6d) + Math.imul(stream, 0x297a2d39)),
    );
    this.#random = reordering as () => number;
    this.#losses = losses.map((random) => new LossProcess(random));

    const rateAt = (time: number): number => spec.rate * (this.#rateFactor(time) || 1);
    const arrive = (packet: Packet<Payload>, at: number): void => this.#arrive(packet, at);
    const accessPoint = new Station(2, rateAt, arrive);
    const relay = (packet: Packet<Payload>, at: number): void =>
      this.#enqueue(accessPoint, packet.direction, packet, at);
    this.#devices = [0, 1].map(() => new Station(1, rateAt, spec.hops === 2 ? relay : arrive));
    this.#ours = spec.hops === 2 ? [...this.#devices, accessPoint] : this.#devices;
    const others = Array.from({ length: spec.stations }, () => saturatedStation<Payload>(spec.rate));
    this.#medium = new Medium(phy, [...this.#ours, ...others], contention as () => number);
    this.#medium.onGivenUp = (packet, station, at) => {
      if (packet.payload === undefined) station.onSent(packet, at);
      else this.counts[packet.direction].lost++;
    };
  }

  get collisions(): number {
    return this.#medium.collisions;
  }

  /** When `advance` may next have something to do for these two devices. */
  get wakeAt(): Millis {
    const waiting = this.#ours.some((station) => station.queued > 0);
    return (
      Math.min(
        waiting ? this.#medium.nextAt : Number.POSITIVE_INFINITY,
        this.#nextArrival()?.queuedAt ?? Number.POSITIVE_INFINITY,
      ) / 1000
    );
  }

  /** No packet is queued or on its way. */
  get empty(): boolean {
    return this.wakeAt === Number.POSITIVE_INFINITY;
  }

  /** Changes the loss or the fades from now on. */
  adjust(changes: Partial<Pick<LinkSpec, 'loss' | 'ackloss' | 'fade'>>): void {
    this.#spec = { ...this.#spec, ...changes };
  }

  /** Starts the fades and the trace again. */
  rewind(now: Millis): void {
    this.#medium.advance(1000 * now);
    this.#epoch = now;
  }

  /** Packets that a device's own queue has room for. */
  room(direction: Direction): number {
    return this.#spec.queue - (this.#devices[direction]?.queued ?? 0);
  }

  /** `bytes` is the size of the IP packet. */
  send(direction: Direction, bytes: number, payload: Payload, now: Millis): void {
    this.#medium.advance(1000 * now);
    this.counts[direction].packets++;
    this.#enqueue(
      this.#devices[direction] as Station<Packet<Payload>>,
      0,
      { bytes, direction, payload, queuedAt: 0 },
      1000 * now,
    );
  }

  /** Gives every packet that has arrived by `now`. */
  advance(now: Millis, deliver: (direction: Direction, payload: Payload) => void): void {
    // A nanosecond over, so that a time which came from `wakeAt` is not missed by rounding.
    const until = 1000 * now + 1e-3;
    this.#medium.advance(until);
    for (let packet = this.#nextArrival(); packet && packet.queuedAt <= until; packet = this.#nextArrival()) {
      (packet === this.#held[0] ? this.#held : this.#arriving).shift();
      deliver(packet.direction, packet.payload as Payload);
    }
  }

  #enqueue(station: Station<Packet<Payload>>, destination: number, packet: Packet<Payload>, at: number): void {
    packet.queuedAt = at;
    if (station.queued < this.#spec.queue) station.queues[destination]?.push(packet);
    else this.counts[packet.direction].overflowed++;
  }

  #arrive(packet: Packet<Payload>, at: number): void {
    const { loss, ackloss, burst, delay, reorder } = this.#spec;
    const lost = this.#losses[packet.direction]?.next(packet.direction === Direction.forward ? loss : ackloss, burst);
    packet.queuedAt = at + 1000 * delay;
    if (lost || this.#rateFactor(at) === 0) {
      this.counts[packet.direction].lost++;
    } else if (reorder > 0 && this.#random() < reorder) {
      packet.queuedAt += REORDER_HOLD * (0.5 + this.#random() / 2);
      this.#held.splice(this.#held.findLastIndex((other) => other.queuedAt <= packet.queuedAt) + 1, 0, packet);
    } else {
      this.#arriving.push(packet);
    }
  }

  #nextArrival(): Packet<Payload> | undefined {
    const [held, next] = [this.#held[0], this.#arriving.at(0)];
    return held && (!next || held.queuedAt < next.queuedAt) ? held : next;
  }

  /** The share of the PHY rate that the fades and the trace leave. At 0, everything is lost. */
  #rateFactor(time: number): number {
    const since = Math.max(0, time / 1000 - this.#epoch);
    const traced = this.#trace && this.#traced[intervalAt(this.#trace, since)];
    return fadeFactor(this.#spec.fade, since) * (traced ?? 1);
  }
}

/** Someone else's upload: full packets, and always more of them. */
function saturatedStation<Payload>(rate: number): Station<Packet<Payload>> {
  const station: Station<Packet<Payload>> = new Station(
    1,
    () => rate,
    (packet) => station.queues[0]?.push(packet),
  );
  for (let count = 0; count < BLOCK_ACK_WINDOW; count++) {
    station.queues[0]?.push({ bytes: 1500, queuedAt: 0, direction: Direction.forward, payload: undefined });
  }
  return station;
}
