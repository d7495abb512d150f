import type { Millis } from '../../base/units.ts';
import { type AccessUnit, FrameAssembler } from '../../media/frame-assembler.ts';
import { depacketize } from '../../media/rtp-payload.ts';

/** A missing packet is asked for again, and waited for this long. */
const REPAIR_TIME: Millis = 200;
const MAX_HELD = 10_000;

export interface ArrivedPacket {
  sequenceNumber: number;
  timestamp: number;
  marker: boolean;
  payload: Buffer;
}

/** Puts a WebRTC publisher's H.264 packets back into whole frames. */
export class RtpFrames {
  readonly #assembler = new FrameAssembler();
  readonly #held = new Map<number, ArrivedPacket>();
  #next: number | undefined;
  #waitingSince: Millis | undefined;
  #frame: { number: number; payload: Buffer }[] = [];
  /** The start of the frame that is being gathered may be missing. */
  #broken = false;

  /** `lost` stands where a packet never came. */
  push(packet: ArrivedPacket, now: Millis): ((AccessUnit & { timestamp: number }) | 'lost')[] {
    const results: ReturnType<RtpFrames['push']> = [];
    this.#next ??= packet.sequenceNumber;
    const ahead = ((packet.sequenceNumber - this.#next) << 16) >> 16;
    if (ahead >= 0) this.#held.set(this.#next + ahead, packet);
    for (;;) {
      const next = this.#held.get(this.#next);
      if (!next) {
        this.#waitingSince = this.#held.size > 0 ? (this.#waitingSince ?? now) : undefined;
        if (now - (this.#waitingSince ?? now) < REPAIR_TIME && this.#held.size < MAX_HELD) return results;
        [this.#next, this.#broken, this.#waitingSince] = [Math.min(...this.#held.keys()), true, undefined];
        results.push('lost');
        continue;
      }
      this.#held.delete(this.#next);
      this.#waitingSince = undefined;
      this.#frame.push({ number: this.#next++, payload: next.payload });
      if (!next.marker && this.#frame.length < MAX_HELD) continue;
      const unit = this.#assembler.build(depacketize(this.#frame.splice(0)));
      if (unit && !this.#broken) results.push({ ...unit, timestamp: next.timestamp });
      this.#broken = false;
    }
  }
}
