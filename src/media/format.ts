import type { Size, VideoFormat } from './frame.ts';

/** The most that is sent unless the user asks for more. */
export const DEFAULT_LIMIT: VideoFormat = { width: 1920, height: 1080, fps: 60 };

/** H.264's largest level ends at 8192 × 4320, either way up. */
export const MAX_SIZE: Size = { width: 8192, height: 4320 };

export function fitsH264({ width, height }: Size): boolean {
  return Math.max(width, height) <= MAX_SIZE.width && width * height <= MAX_SIZE.width * MAX_SIZE.height;
}

/** One macroblock. */
export const LEAST_SIDE = 16;
const LEAST_FPS = 5;

/** What the user asked for. */
export interface FormatRequest {
  size?: Size | undefined;
  fps?: number | undefined;
}

/** 4:2:0 needs even sides. */
export function even(length: number): number {
  return Math.max(2, 2 * Math.floor(length / 2 + 1e-6));
}

/** The source's shape, fitted within the requested size; without one, shrunk to the limit and enlarged only if tiny. */
export function chooseFormat(
  source: VideoFormat & { variable?: boolean },
  request: FormatRequest,
  limit: VideoFormat,
): VideoFormat {
  const box = request.size ?? limit;
  const fit = Math.min(box.width / source.width, box.height / source.height);
  const scale = request.size ? fit : Math.min(fit, Math.max(1, LEAST_SIDE / Math.min(source.width, source.height)));
  // A slideshow's frames are repeated, since a keyframe can be had only with a frame.
  const own = source.fps < LEAST_FPS ? source.fps * Math.ceil(LEAST_FPS / source.fps) : source.fps;
  // Every second or third frame of a faster source keeps its motion even, if it was even.
  const within = source.variable ? Math.min(own, limit.fps) : own / Math.max(1, Math.ceil(own / limit.fps - 0.01));
  return {
    width: even(source.width * scale),
    height: even(source.height * scale),
    fps: request.fps ?? within,
  };
}

/** The bitrate ceiling when the user gives none: 15 Mbit/s at 1080p60, at which text stays sharp while it scrolls. */
export function defaultBitrate({ width, height, fps }: VideoFormat): number {
  return Math.max(1_000_000, Math.round(0.12 * width * height * Math.sqrt(60 * fps)));
}
