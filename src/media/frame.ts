import type { Millis } from '../transport/units.ts';

export interface Size {
  width: number;
  height: number;
}

export interface VideoFormat extends Size {
  fps: number;
}

/** One H.264 access unit. Times are on the sender's monotonic clock. */
export interface EncodedFrame {
  /** Its place among the frames that the source gave, skipped ones included. */
  index: number;
  /** When the source gave it. Frames travel and play out in this order. */
  dts: Millis;
  /** Its place in display order, which differs only with B-frames. */
  pts: Millis;
  key: boolean;
  /** The `avcC` record that decodes it: SPS, PPS and the size of the length prefixes. */
  config: Buffer;
  /** NAL units, each behind its length. */
  data: Buffer;
}

/** 20 ms of Opus. `time` is when it starts, on the clock of the frames' PTS. */
export interface SoundPacket {
  time: Millis;
  data: Buffer;
}

export interface SourceInfo extends VideoFormat {
  /** Happening now, so delay matters more than smoothness. */
  live: boolean;
  /** False for H.264 that is passed through: it can neither skip a frame nor give a keyframe. */
  reencoded: boolean;
  sound?: boolean | undefined;
}

export interface FrameSink {
  /** The link is behind, and a source that can should skip this frame. */
  congested(now: Millis): boolean;
  /** Given to a source with a `ceiling`, which asks it about each frame in place of `congested`. Undefined: skip it. */
  plan?(frame: PendingFrame, now: Millis): FrameTarget | undefined;
  onFrame(frame: EncodedFrame): void;
  onSound(packet: SoundPacket): void;
  /** No frame is missing between the last one and `time`, which may be a moment ahead. */
  onStill(time: Millis): void;
}

export interface SourceEnd {
  /** How many frames the source gave, skipped ones included. */
  given: number;
  /** When it was stopped, if it did not come to its own end. */
  stoppedAt?: Millis | undefined;
  /** What ffmpeg found wrong with an input that it could read all the same. */
  complaint?: string | undefined;
}

/** A source with nothing new says so this often. */
export const STILL_NOTICE: Millis = 100;

/** Text gives up frames before sharpness, and motion the reverse. */
export const CONTENTS = ['text', 'motion'] as const;
export type Content = (typeof CONTENTS)[number];

/** A raw frame that could be encoded now. */
export interface PendingFrame {
  time: Millis;
  content: Content;
  keyframe: boolean;
  /** Earlier frames that are still in the encoder. */
  encoding: number;
  /** Frames offered to the encoder so far, and those that it had no room for even at its least effort. */
  load: { offered: number; refused: number };
}

/** How to encode one frame. */
export interface FrameTarget {
  /** The bits a second that the link has room for. An encoder that cannot follow `maxBytes` follows this. */
  bitrate: number;
  /** The frame's budget. Text goes over it rather than become unreadable. */
  maxBytes: number;
  content: Content;
  /** The share of the width and height to encode. */
  scale: number;
}

export interface FrameSource {
  readonly info: SourceInfo;
  /** The most bits a second, for a source that follows the link. */
  readonly ceiling?: number | undefined;
  /** Whether it can follow dropped video with a keyframe. Default: if it is re-encoded. */
  readonly mayDrop?: boolean;
  /** Gives frames in real time. Resolves once the last has reached the sink. */
  run(sink: FrameSink): Promise<SourceEnd>;
  requestKeyframe(): void;
  /** Makes `run` finish early. */
  stop(): void;
}
