/*
 * What the receiver and its page say over the WebSocket. Text messages are JSON; a binary one is a frame:
 *
 *  flags (1) | PTS in µs (8, floating point) | config length (2) | avcC config | NAL units
 */
export const FRAME_HEADER_BYTES = 11;
/** `replay`: from before this page joined, and only to be decoded through. */
export const FrameFlag = { key: 1, replay: 2 } as const;

/** What someone needs in order to project here. */
export interface Invitation {
  name: string;
  address: string;
  pin: string;
  command: string;
  /** Too many wrong PINs: none is accepted until someone here resumes pairing. */
  paused: boolean;
  /** An address that has just been turned away for too many wrong PINs of its own. */
  lockedOut: string | null;
}

export interface Playing {
  sender: string;
  transport: string;
  width: number;
  height: number;
  fps: number;
}

/** One second of a projection. It is also the log's `stats` line. Counts run from the projection's start. */
export interface LiveStats {
  seconds: number;
  fps: number;
  videoMbps: number;
  latencyMs: number | null;
  bufferMs: number;
  rttMs: number | null;
  repairedPerSecond: number;
  tacksPerSecond: number;
  iacksPerSecond: number;
  /** Every packet sent back, on any carrier; null where the system does not tell. */
  feedbackPerSecond: number | null;
  rebufferRatio: number;
  stalls: number;
  freezes: number;
  macroblockEvents: number;
  stalledSeconds: number;
  damagedFrames: number;
  damagedShare: number;
  /** No frame has come for long enough that the viewer should be told. */
  waiting: boolean;
}

export type ToPage =
  | { type: 'idle'; invitation: Invitation }
  | { type: 'playing'; playing: Playing }
  | { type: 'stats'; stats: LiveStats };

export type FromPage =
  /** Since the last report: frames drawn and dropped, and the mean time from receiving a frame to drawing it. `newest` is the PTS of the last frame received. */
  | {
      type: 'report';
      drawn: number;
      dropped: number;
      delayMs: number;
      newest?: number | undefined;
      hidden?: boolean | undefined;
    }
  /** The page has thrown its decoder away, and needs a keyframe. */
  | { type: 'resync' }
  | { type: 'resumePairing' };
