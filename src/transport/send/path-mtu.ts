import type { Millis } from '../../base/units.ts';
import type { Writer } from '../wire/codec.ts';
import type { Tack } from '../wire/feedback-frames.ts';
import { BASE_PACKET_BYTES, PACKET_OVERHEAD } from '../wire/packet.ts';
import { StreamFrameType } from '../wire/stream-frames.ts';

/** UDP payloads that fit Ethernet, PPPoE or IPv6, WireGuard, other tunnels, and a 1280-byte MTU. */
const SIZES = [1472, 1452, 1392, 1332, 1252, 1232];
/** RFC 8899's MAX_PROBES. */
const PROBES_PER_SIZE = 3;
/** A black hole: this many reports in a row of small packets arriving while only large ones are lost. */
const BLACK_HOLE_REPORTS = 4;
/** Heavy random loss can pass for a black hole, so the search starts again soon. */
const SEARCH_AFTER_FALLBACK: Millis = 1000;
const SEARCH_AGAIN: Millis = 60_000;

/** Finds the largest packet that the path carries, by padded probes (RFC 8899). */
export class PathMtu {
  packetBytes = BASE_PACKET_BYTES;
  readonly #sizes: number[];
  #failures = 0;
  #searchAt: Millis = Number.NEGATIVE_INFINITY;
  #probe: { packet: number; size: number } | undefined;
  #blackHole = { lastLarge: 0, reports: 0 };

  constructor(largest: number) {
    this.#sizes = SIZES.filter((size) => size <= largest);
  }

  get probing(): boolean {
    return this.#probe !== undefined;
  }

  /** The size of the probe to send now, if one is due. */
  probeDue(now: Millis): number | undefined {
    if (this.#probe || now < this.#searchAt) return undefined;
    const size = this.#sizes[Math.floor(this.#failures / PROBES_PER_SIZE)];
    if (size !== undefined && size > this.packetBytes) return size;
    this.#restart(now + SEARCH_AGAIN);
    return undefined;
  }

  onProbeSent(packet: number, size: number): void {
    this.#probe = { packet, size };
  }

  /** Makes packet `packet` a probe, if one is due. */
  writeProbe(out: Writer, packet: number, now: Millis): boolean {
    const size = this.probeDue(now);
    if (!size) return false;
    const end = out.at + size - PACKET_OVERHEAD;
    out.u8(StreamFrameType.mtuProbe).buffer.fill(0, out.at, end);
    out.at = end;
    this.onProbeSent(packet, size);
    return true;
  }

  /** The newest probe to have arrived, and the packet up to which all have either arrived or been given up. */
  onReport(lastProbe: number, settled: number): void {
    if (this.#probe && lastProbe === this.#probe.packet) {
      this.packetBytes = this.#probe.size;
      this.#probe = undefined;
    } else if (this.#probe && settled >= this.#probe.packet) {
      this.#failures++;
      this.#probe = undefined;
    }
  }

  /** `largeLost`: data packets over the base size that this TACK gives up, after the last one to arrive. */
  onTack(tack: Tack, largeLost: number, now: Millis): void {
    this.onReport(tack.lastProbe, tack.settled);
    if (tack.lastLarge !== this.#blackHole.lastLarge) this.#blackHole = { lastLarge: tack.lastLarge, reports: 0 };
    if (largeLost > 0 && ++this.#blackHole.reports === BLACK_HOLE_REPORTS) this.fallBack(now);
  }

  /** A probe that is still unanswered crossed the path as it was, and no longer counts. */
  fallBack(now: Millis): void {
    this.#probe = undefined;
    this.packetBytes = BASE_PACKET_BYTES;
    this.#restart(now + SEARCH_AFTER_FALLBACK);
  }

  #restart(at: Millis): void {
    this.#failures = 0;
    this.#searchAt = at;
  }
}
