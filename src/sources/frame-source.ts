import type { Millis } from '../base/units.ts';
import type { AudioPacket, EncodedFrame, SourceInfo, VideoFormat } from '../media/frame.ts';
import type { PlaybackControl } from '../media/playback.ts';

export interface FrameSink {
  /** The link is behind, and a source that can should skip this frame. */
  congested(now: Millis): boolean;
  /** Given to a source with a `ceiling`, which asks it about each frame in place of `congested`. Undefined: skip it. */
  plan?(frame: PendingFrame, now: Millis): FrameTarget | undefined;
  onFrame(frame: EncodedFrame): void;
  onAudio(packet: AudioPacket): void;
  /** No frame is missing between the last one and `time`, which may be a moment ahead. */
  onStill(time: Millis): void;
}

export interface SourceEnd {
  /** How many frames the source gave, skipped ones included. */
  given: number;
  /** When it was stopped, if it did not come to its own end. */
  stoppedAt?: Millis | undefined;
  /** What ffmpeg found wrong with an input that it could read all the same. */
  warning?: string | undefined;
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
  /** What the encoder is set up for, which in a list changes with the item. `bitrate` is its ceiling. */
  settings?: (VideoFormat & { bitrate: number }) | undefined;
  /** Since the frame before, where a file's frames come faster than it said. */
  interval?: Millis | undefined;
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
  /** Whether its video may be dropped when it is stale, up to the next keyframe. */
  readonly mayDrop: boolean;
  /** For a file, a list or an address: pause, seek and the rest. */
  readonly playback?: PlaybackControl | undefined;
  /** Gives frames in real time. Resolves once the last has reached the sink. */
  run(sink: FrameSink): Promise<SourceEnd>;
  requestKeyframe(): void;
  /** The link was too slow for it, and video has been dropped. A keyframe is requested too. */
  onDropped?(): void;
  /** The link is back after an outage, which says nothing of how fast it is. */
  onResumed?(): void;
  /** Makes `run` finish early. */
  stop(): void;
}
