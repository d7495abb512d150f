import type { EventEmitter } from 'node:events';
import type { Server } from 'node:net';
import type { Millis } from '../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../media/frame.ts';
import type { MediaEvents, Pipe } from '../protocol/session.ts';
import type { Carrier } from '../protocol/transports.ts';
import type { TackServer, TransportStats } from '../transport/internal.ts';
import type { DueAt } from './rtp/reorder.ts';

/** What a carrier knows of the link, for the picture to follow. */
export type LinkStats = Pick<
  TransportStats,
  | 'bytesInFlight'
  | 'bytesUnsent'
  | 'linkMbps'
  | 'rttMinMs'
  | 'ackIntervalMs'
  | 'flightAgeMs'
  | 'airWaitMs'
  | 'packetBytes'
>;

/** The sending end of whatever carries the video. Control always stays on the session's TACK stream. */
export interface MediaSender {
  /** A reliable carrier pulls chunks. RTP and SRT take each frame at once. */
  way: { pipe: Pipe } | { sendFrame(frame: EncodedFrame): void; sendAudio(packet: AudioPacket): void };
  /** Aborts, with the reason, when it can carry no more. */
  broken: AbortSignal;
  /** The kernel's congestion controller, as read back from the socket. */
  controller: string | undefined;
  /** Only TACK tells of the link. */
  link?(): LinkStats;
  /** The nearest that the kernel has, on a TCP carrier where the system tells. */
  kernelLink?(): LinkStats | undefined;
  stats(): { rttMs: Millis; retransmissions: number; bandwidthMbps?: number };
  /** Throws away whatever it still holds. */
  close(): void;
}

/** The receiving end of whatever carries the video. */
export interface MediaReceiver extends EventEmitter<MediaEvents> {
  readonly transport: Carrier;
  /** Tells the sender which carrier this is, and makes its keys. */
  readonly token: Buffer;
  /** A Miracast sink on RTP asks for none. */
  readonly asksForKeyframes: boolean;
  /** Packets that the carrier has sent back, besides the session's. Null where the system does not tell. */
  feedbackPackets(): number | null;
  /** Lets a carrier that gives up on late packets know when frames are due. */
  follow?(dueAt: DueAt, senderTime: Millis): void;
  close(): void;
}

/** The port that every carrier arrives at. */
export interface Ports {
  udp: TackServer;
  tcp: Server | undefined;
}
