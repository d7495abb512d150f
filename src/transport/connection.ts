import type { Millis } from '../base/units.ts';
import type { CongestionController } from './congestion/controller.ts';
import { createController } from './congestion/controllers.ts';
import { TransportError } from './errors.ts';
import type { Agreement } from './handshake/agreement.ts';
import type { ReceivingHalf, Scheme, SendingHalf } from './scheme.ts';
import { schemeOf } from './schemes.ts';
import { collectStats, type PacketCounts, type TransportStats } from './stats.ts';
import { type FeedbackFrame, readFeedbackFrame, writeFeedbackFrame } from './wire/feedback-frames.ts';
import { BASE_PACKET_BYTES, type OpenedPacket, PacketKind, PacketSealer } from './wire/packet.ts';

/** A quiet peer is pinged this many times within the idle timeout, and at least this often. */
const KEEP_ALIVES = 10;
const LONGEST_KEEP_ALIVE: Millis = 500;
/** Ends the closing of a connection whose peer keeps talking but never answers. */
const MAX_CLOSES = 40;

export interface ConnectionOptions extends Agreement {
  /** The largest UDP payload that this end can send without fragmenting. */
  largestPacket: number;
  /** Where packet numbers and offsets start. The wire uses 0; tests start near 2^32. */
  origin?: number;
  /** Runs in place of the agreed one. The lab uses it for schemes that the handshake does not offer. */
  scheme?: Scheme | undefined;
  /** The same for this end's congestion controller, of which the peer need know nothing. */
  controller?: CongestionController | undefined;
}

/**
 * One end of an established connection. It owns no socket and no timer: feed it with `receive`,
 * drain it with `transmit`, and call `transmit` again at `wakeAt`.
 */
export class Connection {
  /** `closing`: over, but still repeating its CLOSE. */
  state: 'open' | 'closing' | 'closed' = 'open';
  /** Why the connection ended, if data may have been lost by it. */
  error: TransportError | undefined;
  /** The token of the latest path challenge that the peer has answered. */
  pathResponse: Buffer | undefined;
  readonly id: number;
  readonly exporter: Buffer;
  readonly #sender: SendingHalf;
  readonly #receiver: ReceivingHalf;
  readonly #sealer: PacketSealer;
  readonly #origin: number;
  readonly #idleTimeout: Millis;
  readonly #counts: PacketCounts = { packetsSent: 0, packetsReceived: 0, packetsRejected: 0, feedbackPackets: 0 };
  #feedbackSeen = 0;
  #heardAt: Millis;
  #pingedAt: Millis = Number.NEGATIVE_INFINITY;
  #pathChallenge: Buffer | undefined;
  #close = { reason: '', sent: 0, nextAt: Number.NEGATIVE_INFINITY, answering: false };

  constructor(options: ConnectionOptions, now: Millis) {
    const { own, peer, rtt, origin = 0 } = options;
    const choice = schemeOf(own.ack);
    this.id = options.id;
    this.exporter = options.exporter;
    this.#origin = origin;
    this.#sealer = new PacketSealer(options.id, options.keys, origin);
    const halves = (options.scheme ?? choice.create(own.ackParameters))({
      controller: options.controller ?? createController(own.cc, rtt, choice),
      ...{ rtt, window: own.window, peerWindow: peer.window, largestPacket: options.largestPacket, origin },
    });
    this.#sender = halves.sender;
    this.#receiver = halves.receiver;
    this.#idleTimeout = Math.min(own.idleTimeout, peer.idleTimeout);
    this.#heardAt = now;
  }

  /** Whether the application should write more now. `write` takes any amount regardless. */
  get wantsData(): boolean {
    return this.#sender.wantsData;
  }

  /** The size of a full data packet. */
  get packetBytes(): number {
    return this.#sender.packetBytes;
  }

  /** Set while the application holds data back because of `wantsData`. */
  setWriterWaiting(waiting: boolean): void {
    this.#sender.writerWaiting = waiting;
  }

  /** The stream was ended, and the peer has all of it. */
  get writeFinished(): boolean {
    const { outbox } = this.#sender;
    return outbox.ended && (outbox.delivered === outbox.written || (this.state !== 'open' && !this.error));
  }

  /** The peer ended its stream, and all of it has been read. */
  get readFinished(): boolean {
    return this.#receiver.inbox.complete && this.#receiver.inbox.readable === 0;
  }

  write(data: Buffer): void {
    if (this.#sender.outbox.ended) throw new Error('write after end');
    this.#sender.outbox.write(data);
  }

  /** Ends this direction of the stream. The connection closes once both have ended. */
  end(): void {
    this.#sender.outbox.end();
  }

  read(most = Number.POSITIVE_INFINITY): Buffer | undefined {
    return this.#receiver.inbox.read(most);
  }

  /** Closes at once, dropping whatever has not been delivered. */
  close(reason = ''): void {
    if (this.state !== 'open') return;
    this.state = 'closing';
    this.#close.reason = reason;
  }

  /** Sends a TACK with the next `transmit`, which tells a client that its handshake has finished. */
  confirm(): void {
    this.#receiver.ackNow();
  }

  /** Says whether the datagram was genuine and, if so, whether it is the newest of its kind. */
  receive(datagram: Buffer, now: Millis): 'rejected' | 'late' | 'newest' {
    const packet = this.state === 'closed' ? undefined : this.#sealer.open(datagram);
    if (!packet) {
      this.#counts.packetsRejected++;
      return 'rejected';
    }
    this.#counts.packetsReceived++;
    this.#heardAt = now;
    try {
      if (packet.kind === PacketKind.feedback) this.#onFeedback(packet, now);
      else if (this.state === 'open') this.#receiver.onPacket(packet, now);
    } catch (error) {
      if (!(error instanceof TransportError)) throw error;
      if (this.state === 'open') this.error = error;
      this.close('protocol violation');
    }
    if (this.writeFinished && this.#receiver.inbox.complete) this.close();
    return packet.newest ? 'newest' : 'late';
  }

  /** Writes the next packet to `out` at `at`, which needs room for the largest. Returns its size, or 0. */
  transmit(out: Buffer, at: number, now: Millis): number {
    if (this.state === 'open' && now >= this.#heardAt + this.#idleTimeout) this.#timeOut();
    if (this.state === 'closed') return 0;
    if (this.state === 'closing') return this.#transmitClose(out, at, now);

    if (this.#pathChallenge) {
      const token = this.#pathChallenge;
      this.#pathChallenge = undefined;
      return this.#sealFeedback([{ type: 'pathResponse', token }], out, at, now);
    }
    if (this.feedbackDue(now)) {
      return this.#sealFeedback([this.#receiver.takeAcknowledgment(now)], out, at, now);
    }
    if (now >= this.#keepAliveAt()) {
      this.#pingedAt = now;
      this.#sender.ping();
    }
    const frames = this.#sealer.begin(out, at);
    if (!this.#sender.fill(frames, now)) return 0;
    this.#counts.packetsSent++;
    return this.#sealer.seal(PacketKind.stream, frames, at, now);
  }

  /** Whether a TACK or IACK is waiting for `transmit`, as one may be after a `read`. */
  feedbackDue(now: Millis): boolean {
    return this.state === 'open' && this.#receiver.wakeAt(now) <= now;
  }

  /** When to call `transmit` again, given that it has just returned 0. */
  wakeAt(now: Millis): Millis {
    if (this.state !== 'open') return this.state === 'closing' ? this.#close.nextAt : Number.POSITIVE_INFINITY;
    const timers = Math.min(this.#keepAliveAt(), this.#heardAt + this.#idleTimeout);
    return Math.min(timers, this.#sender.wakeAt(now), this.#receiver.wakeAt(now));
  }

  /** A packet that asks the peer to echo `token`, to be sent to an address that claims to be the peer's. */
  challengePath(token: Buffer, now: Millis): Buffer {
    const out = Buffer.alloc(BASE_PACKET_BYTES);
    return out.subarray(0, this.#sealFeedback([{ type: 'pathChallenge', token }], out, 0, now));
  }

  stats(now: Millis): TransportStats {
    return collectStats(this.#sender, this.#receiver, this.#counts, this.#origin, this.#heardAt, now);
  }

  #onFeedback(packet: OpenedPacket, now: Millis): void {
    this.#feedbackSeen++;
    this.#sender.onFeedbackPacket?.(packet.number, packet.number - this.#origin - this.#feedbackSeen);
    while (packet.frames.remaining > 0) {
      const frame = readFeedbackFrame(packet.frames);
      if (frame.type === 'tack' || frame.type === 'ack') {
        this.#counts.feedbackPackets++;
        // A later TACK has already said all that an overtaken one can.
        if (packet.newest) this.#sender.onAcknowledgment(frame, now);
      } else if (frame.type === 'close') this.#onClose(frame.reason);
      else if (frame.type === 'pathChallenge') this.#pathChallenge = frame.token;
      else this.pathResponse = frame.token;
    }
  }

  #onClose(reason: string): void {
    if (this.state !== 'open') {
      this.state = 'closed';
      return;
    }
    if (!this.#nothingLost()) {
      const why = reason ? `: ${reason}` : '';
      this.error = new TransportError('CLOSED_BY_PEER', `The other device closed the connection${why}.`);
    }
    this.close();
    this.#close.answering = true;
  }

  #timeOut(): void {
    this.state = 'closed';
    if (this.#nothingLost()) return;
    const seconds = Number((this.#idleTimeout / 1000).toFixed(1));
    this.error = new TransportError('IDLE_TIMEOUT', `Nothing was heard from the other device for ${seconds} s.`);
  }

  #nothingLost(): boolean {
    return this.#receiver.inbox.complete && this.#sender.outbox.bytesDelivered;
  }

  /** A CLOSE carries the last TACK, so it is repeated for as long as the peer could be waiting for that. */
  #transmitClose(out: Buffer, at: number, now: Millis): number {
    if (now < this.#close.nextAt) return 0;
    this.#close.nextAt = now + Math.min(this.#sender.probeTimeout * ++this.#close.sent, LONGEST_KEEP_ALIVE);
    const unanswered = now >= this.#heardAt + this.#idleTimeout || this.#close.sent === MAX_CLOSES;
    if (this.#close.answering || unanswered) this.state = 'closed';
    this.#receiver.ackNow();
    const last = this.#receiver.takeAcknowledgment(now);
    return this.#sealFeedback([last, { type: 'close', reason: this.#close.reason }], out, at, now);
  }

  #sealFeedback(frames: FeedbackFrame[], out: Buffer, at: number, now: Millis): number {
    const writer = this.#sealer.begin(out, at);
    for (const frame of frames) writeFeedbackFrame(writer, frame);
    this.#counts.packetsSent++;
    return this.#sealer.seal(PacketKind.feedback, writer, at, now);
  }

  #keepAliveAt(): Millis {
    return Math.max(this.#heardAt, this.#pingedAt) + Math.min(this.#idleTimeout / KEEP_ALIVES, LONGEST_KEEP_ALIVE);
  }
}
