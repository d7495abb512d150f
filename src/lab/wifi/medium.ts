import { Fifo } from '../../base/fifo.ts';
import {
  ackTime,
  ackTimeout,
  BEACON_INTERVAL,
  BLOCK_ACK_WINDOW,
  blockAckRequestTime,
  CW_MAX,
  frameTime,
  LONGEST_PPDU,
  mpduBytes,
  type Phy,
  RETRY_LIMIT,
} from './phy.ts';

/** Times in this file are microseconds. */
export interface Queued {
  /** The IP packet's size. */
  bytes: number;
  queuedAt: number;
}

/** One radio that contends for the air. It has a queue for each station that it sends to. */
export class Station<Packet extends Queued> {
  readonly queues: Fifo<Packet>[];
  /** Its PHY rate at a time. */
  readonly rateAt: (time: number) => number;
  /** Called with each packet that got through, and when its frame ended. */
  readonly onSent: (packet: Packet, endedAt: number) => void;
  window = 0;
  backoff = 0;
  attempts = 0;
  /** When it stopped waiting for the last ACK that never came. */
  timedOutAt = 0;
  /** Silence after an A-MPDU does not say which packets arrived, so it must ask before it sends them again. */
  missedBlockAck = false;

  constructor(
    destinations: number,
    rateAt: (time: number) => number,
    onSent: (packet: Packet, endedAt: number) => void,
  ) {
    this.queues = Array.from({ length: destinations }, () => new Fifo<Packet>());
    this.rateAt = rateAt;
    this.onSent = onSent;
  }

  get queued(): number {
    return this.queues.reduce((packets, queue) => packets + queue.length, 0);
  }

  /** When its oldest packet came. */
  get waitingSince(): number {
    let since = Number.POSITIVE_INFINITY;
    for (const queue of this.queues) since = Math.min(since, queue.at(0)?.queuedAt ?? since);
    return since;
  }

  /** One access category is one line, whoever the packets are for: the oldest decides who is sent to next. */
  get nextQueue(): Fifo<Packet> {
    const since = this.waitingSince;
    return this.queues.find((queue) => queue.at(0)?.queuedAt === since) as Fifo<Packet>;
  }
}

/** The shared air, under 802.11's distributed coordination: backoff, collisions, retries and aggregation. */
export class Medium<Packet extends Queued> {
  collisions = 0;
  /** Called with a packet that has used up its retries. */
  onGivenUp: (packet: Packet, station: Station<Packet>, at: number) => void = () => {};
  readonly #phy: Phy;
  readonly #stations: Station<Packet>[];
  readonly #random: () => number;
  #idleFrom = 0;
  #beaconAt = BEACON_INTERVAL / 2;

  constructor(phy: Phy, stations: Station<Packet>[], random: () => number) {
    this.#phy = phy;
    this.#stations = stations;
    this.#random = random;
    for (const station of stations) this.#redraw(station, phy.cwMin);
  }

  /** When the next transmission starts, unless another packet comes first. */
  get nextAt(): number {
    let next = Number.POSITIVE_INFINITY;
    for (const station of this.#stations) next = Math.min(next, this.#wantsAirAt(station));
    return next;
  }

  /** Plays out every transmission that starts by `now`. */
  advance(now: number): void {
    for (;;) {
      const start = this.nextAt;
      const beaconAt = Math.max(this.#beaconAt, this.#idleFrom + this.#phy.sifs + this.#phy.slot);
      if (Math.min(start, beaconAt) > now) return;
      if (beaconAt <= start) {
        this.#beaconAt += BEACON_INTERVAL;
        this.#occupy(beaconAt, beaconAt + this.#phy.beacon, []);
      } else {
        this.#transmit(start);
      }
    }
  }

  #countsDownFrom(station: Station<Packet>): number {
    return Math.max(this.#idleFrom, station.timedOutAt) + this.#phy.aifs;
  }

  #wantsAirAt(station: Station<Packet>): number {
    return Math.max(station.waitingSince, this.#countsDownFrom(station) + station.backoff * this.#phy.slot);
  }

  #transmit(start: number): void {
    // Stations that start within the same slot cannot hear each other in time.
    const senders = this.#stations.filter((station) => this.#wantsAirAt(station) < start + this.#phy.slot / 2);
    const frames = senders.map((station) => this.#frameOf(station, Math.max(start, station.waitingSince)));
    const collided = senders.length > 1;
    if (collided) this.collisions++;
    // Colliding preambles hide each other, so the others hear only noise, and do not leave time for an ACK.
    const idleFrom = Math.max(...frames.map(({ endsAt, ack }) => (collided ? endsAt : endsAt + ack)));
    this.#occupy(start, idleFrom, senders);

    for (const { station, queue, packets, endsAt } of frames) {
      if (collided) station.timedOutAt = endsAt + ackTimeout(this.#phy);
      if (collided && ++station.attempts < RETRY_LIMIT) {
        station.missedBlockAck ||= packets > 1;
        this.#redraw(station, Math.min(2 * station.window + 1, CW_MAX));
        continue;
      }
      const onlyAsked = station.missedBlockAck && !collided;
      station.missedBlockAck = false;
      station.attempts = 0;
      this.#redraw(station, this.#phy.cwMin);
      // An answered request resets the window like any success, but the packets must win the air again.
      if (onlyAsked) continue;
      for (let left = packets; left > 0; left--) {
        const packet = queue.shift() as Packet;
        if (collided) this.onGivenUp(packet, station, endsAt);
        else station.onSent(packet, endsAt);
      }
    }
  }

  /** What a station sends when it wins the air: one packet, as many as an A-MPDU holds, or a request for their block ACK. */
  #frameOf(
    station: Station<Packet>,
    start: number,
  ): { station: Station<Packet>; queue: Fifo<Packet>; packets: number; endsAt: number; ack: number } {
    const phy = this.#phy;
    const queue = station.nextQueue;
    const rate = station.rateAt(start);
    const limit = Math.min(phy.ampdu, ((LONGEST_PPDU - phy.preamble) * rate) / 8);
    let bytes = 0;
    let packets = 0;
    for (let packet = queue.at(0); packet && packets < BLOCK_ACK_WINDOW; packet = queue.at(++packets)) {
      const more = mpduBytes(phy, packet.bytes);
      if (packets > 0 && (packet.queuedAt > start || bytes + more > limit)) break;
      bytes += more;
    }
    const airtime = station.missedBlockAck ? blockAckRequestTime(phy, rate) : frameTime(phy, rate, bytes);
    return {
      station,
      queue,
      packets,
      endsAt: start + airtime,
      ack: ackTime(phy, rate, station.missedBlockAck || packets > 1),
    };
  }

  /** The others' backoffs count down through the idle slots, and stand still while the air is busy. */
  #occupy(start: number, end: number, senders: Station<Packet>[]): void {
    for (const station of this.#stations) {
      if (senders.includes(station)) continue;
      const idle = (start - this.#countsDownFrom(station)) / this.#phy.slot;
      const slots = Math.max(0, Math.floor(idle + 1e-6) + Number(this.#phy.edca));
      // One that has run down draws again: whatever it has to send next will have found the air busy.
      if (station.backoff > slots || (station.backoff === slots && station.waitingSince <= start))
        station.backoff -= slots;
      else this.#redraw(station, station.window);
    }
    this.#idleFrom = end;
  }

  #redraw(station: Station<Packet>, window: number): void {
    station.window = window;
    station.backoff = Math.floor(this.#random() * (window + 1));
  }
}
