import type { Millis, Range } from '../../base/units.ts';
import { Inbox } from '../receive/inbox.ts';
import type { ReceivingHalf, SchemeOptions } from '../scheme.ts';
import type { ReceivingStats } from '../stats.ts';
import { type Ack, MAX_SACK_BLOCKS } from '../wire/ack-frame.ts';
import { expand32 } from '../wire/codec.ts';
import type { Acknowledgment } from '../wire/feedback-frames.ts';
import type { OpenedPacket } from '../wire/packet.ts';
import { type DataFrame, readStreamFrame } from '../wire/stream-frames.ts';
import type { AckRule, Pending, Room } from './rule.ts';

/** ACKs that wait for the socket's turn. Beyond this the oldest go, since the later ones cover them. */
const MAX_QUEUED = 1024;

/** Answers data with cumulative and selective ACKs, when its rule says. It finds no loss and measures nothing. */
export class TcpLikeReceiver implements ReceivingHalf {
  readonly inbox: Inbox;
  readonly #rule: AckRule;
  /** Each is made as its segment arrives, so a batch of packets gets as many ACKs as it would one by one. */
  readonly #queued: Ack[] = [];
  readonly #pending: Pending = { segments: 0, bytes: 0, firstAt: 0, lastAt: 0 };
  readonly #counts = { acks: 0, holes: 0, repaired: 0 };
  /** An offset in each of the blocks that changed last, newest first (RFC 2018, 4). */
  #recent: number[] = [];
  #told: { delivered: number; limit: number };
  #segmentBytes = 0;
  #lastProbe = 0;
  #lastPing = 0;
  #largest: number;
  #ackNow = false;

  constructor({ window, origin }: SchemeOptions, rule: AckRule) {
    this.inbox = new Inbox(window, origin);
    this.#rule = rule;
    this.#largest = origin;
    this.#told = { delivered: origin, limit: this.inbox.limit };
  }

  onPacket(packet: OpenedPacket, now: Millis): void {
    let instant = false;
    this.#counts.holes += packet.number - this.#largest > 0 ? packet.number - this.#largest - 1 : -1;
    this.#largest = Math.max(this.#largest, packet.number);
    while (packet.frames.remaining > 0) {
      const frame = readStreamFrame(packet.frames);
      if (frame.type === 'data') instant = this.#onData(frame, now) || instant;
      else if (frame.type === 'mtuProbe') this.#lastProbe = Math.max(this.#lastProbe, packet.number);
      else if (frame.type === 'ackNow') this.#lastPing = Math.max(this.#lastPing, packet.number);
      else if (frame.type === 'tarr' && frame.rate > 0 && packet.newest) this.#rule.onRequest?.(frame.rate, this.#room);
      instant ||= frame.type === 'ackNow' || (frame.type === 'tarr' && frame.rate === 0);
    }
    if (!instant && this.#dueAt > now) return;
    if (this.#queued.push(this.#makeAck(now)) > MAX_QUEUED) this.#queued.shift();
  }

  ackNow(): void {
    this.#queued.length = 0;
    this.#ackNow = true;
  }

  wakeAt(now: Millis): Millis {
    return this.#ackNow || this.#queued.length > 0 || this.inbox.reopened(this.#told.limit) ? now : this.#dueAt;
  }

  takeAcknowledgment(now: Millis): Acknowledgment {
    this.#counts.acks++;
    return { type: 'ack', ack: this.#queued.shift() ?? this.#makeAck(now) };
  }

  stats(): ReceivingStats {
    const { acks, holes, repaired } = this.#counts;
    return { tacksSent: acks, iacksSent: 0, packetsLost: holes, packetsRepaired: repaired };
  }

  get #room(): Room {
    return { window: this.inbox.limit - this.inbox.delivered, segmentBytes: this.#segmentBytes };
  }

  get #dueAt(): Millis {
    return this.#pending.segments > 0 ? this.#rule.dueAt(this.#pending, this.#room) : Number.POSITIVE_INFINITY;
  }

  /** Returns whether it calls for an ACK at once. */
  #onData(frame: DataFrame, now: Millis): boolean {
    const { inbox } = this;
    const start = expand32(frame.offset32, inbox.delivered);
    const inOrder = start === inbox.delivered;
    const expected = inOrder && inbox.gaps.length === 0;
    if (inbox.add(frame) && frame.repair) this.#counts.repaired++;
    if (start > inbox.delivered) this.#noteBlock(start);
    this.#segmentBytes = Math.max(this.#segmentBytes, frame.bytes.length);
    if (this.#pending.segments++ === 0) this.#pending.firstAt = now;
    this.#pending.bytes += frame.bytes.length;
    this.#pending.lastAt = now;
    this.#rule.onSegment?.(inOrder, now);
    return (!expected && this.#rule.instantOnReordering) || frame.fin || inbox.delivered >= inbox.limit;
  }

  #noteBlock(offset: number): void {
    const block = this.inbox.blockAt(offset);
    if (!block) return;
    const others = this.#recent.filter((other) => other < block.start || other >= block.end);
    this.#recent = [offset, ...others.slice(0, MAX_SACK_BLOCKS - 1)];
  }

  #makeAck(now: Millis): Ack {
    const { inbox } = this;
    const { delivered } = inbox;
    this.#rule.onAck?.(delivered > this.#told.delivered, this.#pending.segments, now);
    this.#pending.segments = this.#pending.bytes = 0;
    this.#ackNow = false;
    this.#told = { delivered, limit: inbox.limit };
    const blocks: Range[] = inbox.gaps.length === 0 ? [] : this.#recent.flatMap((at) => inbox.blockAt(at) ?? []);
    const limit = Math.max(inbox.limit, delivered);
    return { delivered, limit, blocks, lastProbe: this.#lastProbe, lastPing: this.#lastPing };
  }
}
