// A stranger's file, which ffmpeg reads from a loopback address while it is still arriving.

import { fitsH264, MAX_SIZE } from '../../media/format.ts';
import { readHead } from './head.ts';
import type { Location } from './location.ts';
import { type Survey, withOptions } from './survey.ts';
import { HEIF_BRANDS, type Refusal } from './unplayable.ts';

/** Room for a 64-megapixel photo, or a phone's panorama. A few kilobytes can claim gigabytes of pixels. */
const MOST_PIXELS = 70e6;
/** For a video, whose later frames may be larger than its first: H.264's largest picture, and a decoder's padding. */
export const UPLOADED_VIDEO: string[] = ['-max_pixels', String(37e6)];
/**
 * Each of these reads only the input that it is given, as long as `mov` is not told to follow data references. Playlists
 * (`hls`, `dash`, `concat`, `imf`, `sdp`) and `image2`, which reads a numbered series, open whatever they name.
 */
const DEMUXERS = [
  ...['mov', 'matroska', 'avi', 'mpegts', 'mpeg', 'flv', 'live_flv', 'asf', 'ogg', 'gif', 'apng'],
  ...['jpeg_pipe', 'png_pipe', 'webp_pipe', 'bmp_pipe', 'tiff_pipe', 'gif_pipe'],
];
const JPEG_START = Buffer.from([0xff, 0xd8, 0xff]);

const TOO_MANY_PIXELS = /exceeds specified max pixel count|Picture size \d+x\d+ is invalid/;
const TOO_LARGE: Refusal = {
  cause: `its picture is too large: a photo may have ${MOST_PIXELS / 1e6} megapixels, and a video ${MAX_SIZE.width}×${MAX_SIZE.height}`,
  remedy: 'Choose a smaller copy.',
};
const HEIF: Refusal = {
  cause: 'it is a HEIC or AVIF photo that this TV cannot read',
  remedy: 'Choose a JPEG copy or a screenshot of it, or set the camera to save JPEG (on an iPhone, Most Compatible).',
};
const NO_MEDIA: Refusal = {
  cause: 'it is not a photo or a video that this TV can read',
  remedy: 'Choose a JPEG, PNG, MP4, MOV or WebM file.',
};
const CUT_OFF: Refusal = { cause: 'it is damaged, or was cut off before its end', remedy: 'Choose another copy.' };

export interface Upload {
  /** On loopback. It takes Range requests, and holds back its answer until the bytes have come. */
  url: string;
  /** As the guest calls it, and safe to print. */
  name: string;
  isWhole(): boolean;
  /** Whether something is waiting for a part of it. */
  isAwaited(): boolean;
}

/** Waits for its first bytes. */
export async function locateUpload({ url, name, isWhole, isAwaited }: Upload, signal?: AbortSignal): Promise<Location> {
  const options = [
    ...['-protocol_whitelist', 'http,tcp', '-format_whitelist', DEMUXERS.join(',')],
    ...['-max_pixels', String(MOST_PIXELS)],
    // Anything but an address turns off the environment's proxy.
    ...['-http_proxy', 'none'],
  ];
  const location: Location = { kind: 'upload', name, title: name, input: { url, options, isAwaited }, isWhole };
  // With no name to go by, ffmpeg takes a photo that has a gain map or a preview for a video.
  const isJpeg = (await readHead(location, JPEG_START.length, signal)).equals(JPEG_START);
  return isJpeg ? withOptions(location, ['-f', 'jpeg_pipe']) : location;
}

/** From its first bytes and ffmpeg's complaint, in words for someone who has only a phone. */
export function whyUploadUnplayable(head: Buffer, complaint: string): Refusal {
  const brand = head.toString('latin1', 4, 8) === 'ftyp' ? head.toString('latin1', 8, 12) : undefined;
  if (TOO_MANY_PIXELS.test(complaint)) return TOO_LARGE;
  if (brand === undefined) return NO_MEDIA;
  if (HEIF_BRANDS.test(brand) || /^avi[fs]/.test(brand)) return HEIF;
  return /moov atom/.test(complaint) ? CUT_OFF : NO_MEDIA;
}

/** A decoder holds many frames of a video, so those may have fewer pixels than a photo. */
export function whyTooLarge({ report, probed: { video } }: Survey, isPhoto: boolean): Refusal | undefined {
  const fits = isPhoto || !video || fitsH264(video);
  return fits && !TOO_MANY_PIXELS.test(report.complaint ?? '') ? undefined : TOO_LARGE;
}
