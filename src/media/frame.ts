import type { Millis } from '../base/units.ts';

export interface Size {
  width: number;
  height: number;
}

export interface VideoFormat extends Size {
  fps: number;
}

export function sameFormat(a: VideoFormat, b: VideoFormat): boolean {
  return a.width === b.width && a.height === b.height && a.fps === b.fps;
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

/** A frame that has no place among a source's yet. Its times may be those of a file or a publisher. */
export type TimedFrame = Omit<EncodedFrame, 'index'>;

/** The most that the 24-bit size of an FLV tag, in which frames pass through ffmpeg, leaves for one. */
export const MAX_FRAME_BYTES = 2 ** 24 - 1 - 5;
/** The most that a frame's message can carry as its `avcC` record. Real ones take tens of bytes. */
export const MAX_CONFIG_BYTES = 2 ** 16 - 1;

/** Whether a frame is small enough to be decoded, sent and recorded. */
export function withinLimits({ config, data }: Pick<EncodedFrame, 'config' | 'data'>): boolean {
  return config.length <= MAX_CONFIG_BYTES && config.length + data.length <= MAX_FRAME_BYTES - 2 * MAX_CONFIG_BYTES;
}

/** 20 ms of Opus. `time` is when it starts, on the clock of the frames' PTS. */
export interface AudioPacket {
  time: Millis;
  data: Buffer;
}

/** Audio that is known beforehand is given this long before it is due, since it takes longer than video to leave a browser. */
export const AUDIO_LEAD: Millis = 150;

export interface SourceInfo extends VideoFormat {
  /** The word for its kind, such as `screen` or `file`. */
  kind?: string | undefined;
  /** Happening now, so delay matters more than smoothness. */
  live: boolean;
  /** False for H.264 that starts by being passed through. */
  reencoded: boolean;
  /** It gives a keyframe soon after it is asked for one. */
  keyframesOnRequest: boolean;
  audio?: boolean | undefined;
}
