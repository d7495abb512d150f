import type { Millis } from '../../base/units.ts';
import type { EncodedFrame } from '../../media/frame.ts';
import { withinLimits } from '../../media/frame.ts';
import { FrameAssembler } from '../../media/frame-assembler.ts';
import { isSlice, parameterSets, splitNals } from '../../media/h264.ts';
import { depacketize, packetize } from '../../media/rtp-payload.ts';
import { RTP_PAYLOAD_BYTES } from '../../protocol/transports.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';

/** With more than this waiting, the oldest frame is given up whatever the time. */
const MAX_HELD = { packets: 50_000, frames: 10_000 } as const;

export interface RtpPacket {
  number: number;
  /** The first and the last of its frame. */
  first: boolean;
  last: boolean;
  frame: Pick<CarriedFrame, 'sequence' | 'index' | 'dts' | 'pts' | 'key'>;
  payload: Buffer;
}

/** Cuts frames into numbered packets. Each keyframe brings its SPS and PPS. */
export class RtpPacketizer {
  #packets = 0;
  #frames = 0;

  packetsOf({ index, dts, pts, key, config, data }: EncodedFrame): RtpPacket[] {
    const frame = { sequence: this.#frames++, index, dts, pts, key };
    const payloads = packetize([...(key ? parameterSets(config) : []), ...splitNals(data, config)], RTP_PAYLOAD_BYTES);
    return payloads.map((payload, at) => ({
      number: ++this.#packets,
      first: at === 0,
      last: at === payloads.length - 1,
      frame,
      payload,
    }));
  }
}

interface Pending {
  frame: RtpPacket['frame'];
  packets: RtpPacket[];
  first: number | undefined;
  last: number | undefined;
  arrivedAt: Millis;
}

/** When a frame with this DTS, which came at `arrivedAt`, is to be shown. */
export type DueAt = (dts: Millis, arrivedAt: Millis) => Millis;

/** Puts packets back into frames, in order. A frame that lacks some goes on as it is once a later one is due. */
export class RtpReorderBuffer {
  readonly #dueAt: DueAt;
  readonly #pending: Pending[] = [];
  #held = 0;
  #next = { sequence: 0, packet: 1 };
  readonly #assembler = new FrameAssembler();

  constructor(dueAt: DueAt) {
    this.#dueAt = dueAt;
  }

  /** When `take` will give something up, unless what is missing comes first. */
  get wakeAt(): Millis {
    const [head, second] = this.#pending;
    // A whole frame waits only for frames before it, of which nothing has come.
    const later = head && isWhole(head) ? head : second;
    return later ? this.#dueAt(later.frame.dts, later.arrivedAt) : Number.POSITIVE_INFINITY;
  }

  add(packet: RtpPacket, now: Millis): void {
    const { frame } = packet;
    if (frame.sequence < this.#next.sequence) return;
    const at = this.#pending.findLastIndex((other) => other.frame.sequence <= frame.sequence);
    let pending = this.#pending[at];
    if (pending?.frame.sequence !== frame.sequence) {
      pending = { frame, packets: [], first: undefined, last: undefined, arrivedAt: now };
      this.#pending.splice(at + 1, 0, pending);
    }
    pending.packets.push(packet);
    pending.arrivedAt = now;
    if (packet.first) pending.first = packet.number;
    if (packet.last) pending.last = packet.number;
    this.#held++;
  }

  /** The next frame that is ready or has been given up. With `now` at Infinity, whatever is left. */
  take(now: Millis): CarriedFrame | undefined {
    for (let head = this.#pending[0]; head; head = this.#pending[0]) {
      const ready = head.frame.sequence === this.#next.sequence && isWhole(head);
      const full = this.#held > MAX_HELD.packets || this.#pending.length > MAX_HELD.frames;
      if (!ready && now < this.wakeAt && !full) break;
      this.#pending.shift();
      this.#held -= head.packets.length;
      const frame = this.#assemble(head);
      if (frame) return frame;
    }
    return undefined;
  }

  /** Undefined when too little came to show anything, or more than a frame may hold. */
  #assemble(pending: Pending): CarriedFrame | undefined {
    const { frame, arrivedAt } = pending;
    const packets = pending.packets.sort((a, b) => a.number - b.number);
    const end = (packets.at(-1)?.number ?? 0) + 1;
    const missingPackets = Math.max(0, end - this.#next.packet - packets.length);
    this.#next = { sequence: frame.sequence + 1, packet: end };

    const nals = depacketize(packets);
    const unit = this.#assembler.build(nals);
    const slice = nals.find(isSlice);
    if (!unit || !slice || !withinLimits(unit)) return undefined;
    const { config, data } = unit;
    // Packets lost ahead of the picture's first slice held none of it: a keyframe's SPS and PPS, as a rule.
    const incomplete = !isWhole(startsPicture(slice) ? { ...pending, first: packets[0]?.number } : pending);
    return { ...frame, config, data, incomplete, held: { arrivedAt, missingPackets } };
  }
}

/** A slice's header opens with `first_mb_in_slice`, in which a single 1 bit stands for 0. */
function startsPicture([, header = 0]: Buffer): boolean {
  return header >= 0x80;
}

function isWhole({ first, last, packets }: Pending): boolean {
  return first !== undefined && last !== undefined && packets.length === last - first + 1;
}
