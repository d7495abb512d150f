import type { TimedFrame } from './frame.ts';

const MAX_GOP = { bytes: 64 * 1024 * 1024, frames: 3600 } as const;

/** The frames since the last keyframe, through which a decoder can start at any moment. */
export class GopCache<Frame extends TimedFrame = TimedFrame> {
  /** Empty before a keyframe, and once there have been too many since one. */
  frames: Frame[] = [];
  bytes = 0;

  push(frame: Frame): void {
    if (frame.key) this.clear();
    else if (this.frames.length === 0) return;
    this.frames.push(frame);
    this.bytes += frame.data.length;
    if (this.bytes > MAX_GOP.bytes || this.frames.length > MAX_GOP.frames) this.clear();
  }

  clear(): void {
    this.frames = [];
    this.bytes = 0;
  }
}
