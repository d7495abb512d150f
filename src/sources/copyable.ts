import { TackcastError } from '../base/errors.ts';
import type { ProbedVideo } from '../ffmpeg/probe.ts';

const LARGEST_SIDE = 4096;

/** Throws unless the player can show this input's video as it is. */
export function checkCopyable({ name, video }: { name: string; video: ProbedVideo }): void {
  const reason = whyNotCopy(video);
  if (reason) throw new TackcastError('NOT_COPYABLE', `Cannot copy ${name}: ${reason}.`);
}

export function whyNotCopy(video: ProbedVideo): string | undefined {
  if (video.codec === 'sound') return 'it has no video';
  if (video.codec !== 'h264') return `its video is ${video.codec}, not H.264`;
  if (!/^yuvj?420p$/.test(video.pixelFormat))
    return `its pixel format is ${video.pixelFormat}, and players decode only 8-bit 4:2:0`;
  if (!video.timed) return 'its container does not say when each frame is shown';
  if (video.rotated) return 'it is stored turned or mirrored, and would be shown that way';
  if (video.interlaced) return 'it is interlaced, and would be shown combed';
  if (video.hdr) return 'it is HDR, and would be shown washed out';
  if (video.gamut || video.curve === 'linear') return 'its colours are not those of BT.709, and would be shown wrong';
  if (video.colourParts) return 'a later part of it is HDR or has a wide gamut, and would be shown wrong';
  if (video.coloursInContainer) return 'only its container tells what its colours are, and they would be shown wrong';
  if (video.colourMatrix === 'ycgco') return 'its colours are in YCgCo, which players do not convert';
  if (Math.max(video.width, video.height) > LARGEST_SIDE)
    return `it is over ${LARGEST_SIDE} pixels across, which players do not decode`;
  return undefined;
}
