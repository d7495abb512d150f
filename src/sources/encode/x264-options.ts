// x264's settings, by the names that its library, libavcodec and the ffmpeg command all know.
import { availableParallelism } from 'node:os';
import type { Millis } from '../../base/units.ts';
import type { Content } from '../frame-source.ts';
import type { Effort, EncoderSettings } from './video-encoder.ts';

/** It also writes into the SPS that nothing is reordered, without which decoders hold frames back. */
export const TUNE = 'zerolatency';

/**
 * Quarter-pixel motion more than halves a film's bits, for a tenth more CPU. CABAC and deblocking, which `superfast`
 * brings, take off another eighth for as much again. The rest of `superfast` buys nothing here, and without its 8x8
 * transform the stream is Main profile.
 */
export const TOOLS: Record<Effort, { preset: string; params: string }> = {
  high: { preset: 'superfast', params: '8x8dct=0:weightp=0:aq-mode=0:psy=0:deadzone-inter=12' },
  medium: { preset: 'ultrafast', params: 'subme=1:psy=0:deadzone-inter=12' },
  low: { preset: 'ultrafast', params: 'subme=0' },
};

/**
 * The analysis, which an open encoder can change. A search that finds where a page has scrolled to takes a fifteenth
 * of the bits of one that does not, and less time. It must reach as far as the page moves while a slow link skips
 * frames, or each frame is a new page that causes the next skip. Trellis gives text a decibel. On a film, both only cost CPU.
 */
const ANALYSIS: Record<Effort, Record<Content | 'newPage', string>> = {
  high: {
    motion: 'me=dia:merange=16:trellis=0:partitions=none:deblock=1,1',
    text: 'me=umh:merange=256:trellis=1:partitions=i4x4:deblock=0,0',
    newPage: 'me=dia:merange=16:trellis=1:partitions=i4x4:deblock=0,0',
  },
  medium: { motion: 'me=dia:merange=16', text: 'me=umh:merange=128', newPage: 'me=dia:merange=16' },
  low: { motion: 'me=dia', text: 'me=dia', newPage: 'me=dia' },
};

/**
 * Where frames are not steered one by one, none is larger than this much of the bitrate, or a keyframe would stall
 * the link that it was meant to relieve. x264 falls over 10% short of a fixed bitrate under the tighter limit.
 */
export const LARGEST_FRAME: Record<EncoderSettings['rateControl'], Millis> = { ceiling: 70, fixed: 100 };

/** One thread keeps up with this many pixels a second. More threads than are needed cost bits and CPU. */
const PIXELS_PER_THREAD = 1280 * 720 * 30;

/** The VBV buffer, in bits, under which no frame is larger than `largestFrame` of the bitrate. */
export function vbvBuffer(
  { bitrate, fps, rateControl }: EncoderSettings,
  largestFrame: Millis = LARGEST_FRAME[rateControl],
): number {
  return Math.round((bitrate * Math.max(largestFrame, 2000 / fps)) / 1000);
}

export function threadsFor({ width, height, fps }: EncoderSettings): number {
  return Math.min(availableParallelism(), Math.ceil((width * height * fps) / PIXELS_PER_THREAD));
}

export function analysisFor(effort: Effort, content: Content | 'newPage'): string {
  return ANALYSIS[effort][content];
}

/** All but the preset and the rate, as `name=value:name=value`. */
export function x264Params({ sliceBytes, fps }: EncoderSettings, effort: Effort, content: Content): string {
  const structure = sliceBytes ? `keyint=${Math.round(fps)}:slice-max-size=${sliceBytes}` : 'keyint=infinite';
  // `stitchable` keeps the SPS and PPS the same at any bitrate, so one encoder can take over from another.
  return [TOOLS[effort].params, analysisFor(effort, content), structure, 'scenecut=0:stitchable=1'].join(':');
}
