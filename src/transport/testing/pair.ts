import type { Millis } from '../../base/units.ts';
import { Connection } from '../connection.ts';
import { createOffer, type OfferOptions } from '../handshake/offer.ts';
import type { TransportStats } from '../stats.ts';
import { readFeedbackFrame } from '../wire/feedback-frames.ts';
import { type PacketKeys, PacketKind, PacketSealer } from '../wire/packet.ts';
import { readStreamFrame } from '../wire/stream-frames.ts';
import { type Observed, Path, type PathOptions } from './path.ts';
import { seededBytes, seededRandom } from './random.ts';

export interface PairOptions extends OfferOptions {
  forward?: PathOptions;
  /** Defaults to the forward path's delay, with no faults. */
  back?: PathOptions;
  seed?: number;
  largestPacket?: number;
  origin?: number;
  /** Timers ring only at multiples of this. */
  timerTick?: Millis;
  /** How far the receiver's clock is ahead of the sender's. */
  clockOffset?: Millis;
}

const ID = 7;
const KEYS = { a: seededBytes(32, 101), b: seededBytes(32, 102) };
export const SENDER_KEYS: PacketKeys = { send: KEYS.a, receive: KEYS.b };
const RECEIVER_KEYS: PacketKeys = { send: KEYS.b, receive: KEYS.a };

/** One end of a pair: its connection, the path it sends on, and a record of what it sent and read. */
export class End {
  readonly connection: Connection;
  readonly path: Path;
  readonly sent: Observed[] = [];
  readonly reads: { at: Millis; data: Buffer }[] = [];
  /** Cleared to play a reader that has stopped. */
  reading = true;
  wakeAt: Millis = 0;
  readonly #clock: { now: Millis };
  readonly #offset: Millis;
  readonly #spy: PacketSealer;
  readonly #attempts = new Map<number, number>();

  constructor(keys: PacketKeys, path: Path, options: PairOptions, clock: { now: Millis }, offset: Millis) {
    const offer = createOffer(options);
    const { largestPacket = 1200, origin = 0 } = options;
    const rtt = 2 * (options.forward?.delay ?? 1);
    this.connection = new Connection(
      { id: ID, keys, exporter: KEYS.a, own: offer, peer: offer, rtt, largestPacket, origin },
      offset,
    );
    this.path = path;
    this.#clock = clock;
    this.#offset = offset;
    this.#spy = new PacketSealer(ID, { send: keys.receive, receive: keys.send }, origin);
  }

  get received(): Buffer {
    return Buffer.concat(this.reads.map(({ data }) => data));
  }

  get tacks(): (Observed & Required<Pick<Observed, 'tack'>>)[] {
    return this.sent.filter((packet) => packet.tack) as End['tacks'];
  }

  stats(): TransportStats {
    return this.connection.stats(this.#clock.now + this.#offset);
  }

  receive(datagram: Buffer): void {
    this.connection.receive(datagram, this.#clock.now + this.#offset);
  }

  read(most?: number): void {
    const data = this.connection.read(most);
    if (data) this.reads.push({ at: this.#clock.now, data });
  }

  turn(tick: Millis): void {
    const { now } = this.#clock;
    if (this.reading) this.read();
    for (;;) {
      const out = Buffer.allocUnsafe(1472);
      const size = this.connection.transmit(out, 0, now + this.#offset);
      if (size === 0) break;
      const packet = this.#observe(out.subarray(0, size));
      this.sent.push(packet);
      this.path.send(out.subarray(0, size), packet, now);
    }
    const wakeAt = this.connection.wakeAt(now + this.#offset);
    if (wakeAt <= now + this.#offset) throw new Error('The connection asks to be woken now, but has nothing to send');
    this.wakeAt = Math.ceil((wakeAt - this.#offset) / tick + 1e-3) * tick;
  }

  #observe(datagram: Buffer): Observed {
    const opened = this.#spy.open(datagram);
    if (!opened) throw new Error('The connection sent a packet that does not open');
    const packet: Observed = { at: this.#clock.now, size: opened.size, number: opened.number, frames: [] };
    while (opened.frames.remaining > 0) {
      const frame =
        opened.kind === PacketKind.stream ? readStreamFrame(opened.frames) : readFeedbackFrame(opened.frames);
      packet.frames.push(frame.type);
      if (frame.type === 'tack') packet.tack = frame.tack;
      if (frame.type === 'ack') packet.ack = frame.ack;
      if (frame.type === 'tarr') packet.tarr = frame.rate;
      if (frame.type === 'frequency') packet.frequency = frame.request;
      if (frame.type !== 'data') continue;
      packet.offset = frame.offset32;
      packet.attempt = (this.#attempts.get(frame.offset32) ?? 0) + 1;
      this.#attempts.set(frame.offset32, packet.attempt);
    }
    return packet;
  }
}

/** Two connections joined by test paths, on a virtual clock. */
export class Pair {
  now: Millis = 0;
  readonly sender: End;
  readonly receiver: End;
  readonly #tick: Millis;
  readonly #tasks: { at: Millis; every: Millis; run: () => void }[] = [];
  #saturating = false;

  constructor(options: PairOptions = {}) {
    const { forward = {}, back, seed = 1, clockOffset = 0 } = options;
    const random = seededRandom(seed);
    this.#tick = options.timerTick ?? 0.01;
    this.sender = new End(SENDER_KEYS, new Path(forward, random), options, this, 0);
    const backPath = new Path({ delay: forward.delay ?? 1, ...back }, random);
    this.receiver = new End(RECEIVER_KEYS, backPath, options, this, clockOffset);
  }

  every(period: Millis, run: () => void): this {
    this.#tasks.push({ at: this.now, every: period, run });
    return this;
  }

  /** Keeps the sender supplied with data, as a bulk transfer does. */
  saturate(): this {
    this.#saturating = true;
    this.sender.connection.setWriterWaiting(true);
    return this;
  }

  /** Writes a frame of video sixty times a second. */
  stream(mbps: number): this {
    const frame = Buffer.alloc(Math.round((mbps * 125_000) / 60));
    return this.every(1000 / 60, () => this.sender.connection.write(frame));
  }

  /** Mbit/s read by the receiver between two times. */
  goodput(from: Millis, to: Millis = this.now): number {
    const reads = this.receiver.reads.filter(({ at }) => at > from && at <= to);
    return reads.reduce((bytes, { data }) => bytes + data.length, 0) / 125 / (to - from);
  }

  run(duration: Millis): this {
    const end = this.now + duration;
    this.#advance(end, () => false);
    this.now = end;
    return this;
  }

  runUntil(done: () => boolean, limit: Millis = 60_000): this {
    this.#advance(this.now + limit, done);
    if (!done()) throw new Error(`Not done after ${limit} ms`);
    return this;
  }

  /** Writes `payload`, and runs until it has been read. Returns how long that took. */
  transfer(payload: Buffer): Millis {
    const start = this.now;
    const total = this.receiver.stats().bytesReceived + payload.length;
    this.sender.connection.write(payload);
    return this.runUntil(() => this.receiver.stats().bytesReceived >= total).now - start;
  }

  #advance(end: Millis, done: () => boolean): void {
    const { sender, receiver } = this;
    sender.wakeAt = receiver.wakeAt = this.now;
    for (;;) {
      const next = Math.min(
        sender.wakeAt,
        receiver.wakeAt,
        sender.path.nextAt,
        receiver.path.nextAt,
        ...this.#tasks.map(({ at }) => at),
      );
      if (next > end) return;
      this.now = Math.max(this.now, next);
      const due = this.#tasks.filter(({ at }) => at <= this.now);
      for (const task of due) {
        task.at += task.every;
        task.run();
      }
      this.#turn(receiver, sender.path, due.length > 0);
      this.#turn(sender, receiver.path, due.length > 0);
      if (done()) return;
    }
  }

  #turn(end: End, incoming: Path, woken: boolean): void {
    if (!woken && end.wakeAt > this.now && incoming.nextAt > this.now) return;
    for (let datagram = incoming.take(this.now); datagram; datagram = incoming.take(this.now)) end.receive(datagram);
    do {
      while (this.#hungry(end)) end.connection.write(FILLER);
      end.turn(this.#tick);
    } while (this.#hungry(end));
  }

  #hungry(end: End): boolean {
    return this.#saturating && end === this.sender && end.connection.wantsData;
  }
}

const FILLER = Buffer.alloc(16_384);
