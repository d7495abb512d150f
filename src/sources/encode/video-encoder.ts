import type { EncodedFrame, VideoFormat } from '../../media/frame.ts';
import type { RawFrame } from '../capture/capture.ts';
import type { FrameTarget } from '../frame-source.ts';

/** How much CPU is spent on each bit saved, from the most to the least. */
export const EFFORTS = ['high', 'medium', 'low'] as const;
export type Effort = (typeof EFFORTS)[number];

/** What stays the same for a whole projection. The size is that of the raw frames. */
export interface EncoderSettings extends VideoFormat {
  /** Bits a second. */
  bitrate: number;
  /** `fixed` spends the bitrate whenever the picture can use it. `ceiling` follows each frame's target, up to it. */
  rateControl: 'fixed' | 'ceiling';
  /** For a carrier that loses packets: slices of at most this many bytes, and a keyframe each second. Only x264 can. */
  sliceBytes?: number | undefined;
}

export interface EncoderEvents {
  onFrame(frame: EncodedFrame): void;
  /** It has crashed, hung or failed to start. The frames inside it are lost, and it takes no more. */
  onError(error: Error): void;
}

/** Raw frames in, H.264 out, one for one and in order. The first is a keyframe, as is any of a new size or effort. */
export interface VideoEncoder {
  /** Resolves when its first frame would be as quick as any, or it has failed. */
  readonly ready: Promise<unknown>;
  /** Frames that have gone in and not come out. */
  readonly backlog: number;
  /** A keyframe is waiting for a frame to be made of. */
  readonly keyframeDue: boolean;
  /** Releases the frame when it has no more use for it. */
  encode(frame: RawFrame, target: FrameTarget, effort: Effort): void;
  requestKeyframe(): void;
  /** Gives the frames still inside, and resolves when every process has gone. */
  finish(): Promise<void>;
}
