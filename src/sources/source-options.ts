import { chooseFormat, DEFAULT_LIMIT, defaultBitrate, even, type FormatRequest } from '../media/format.ts';
import type { VideoFormat } from '../media/frame.ts';
import type { Input, InputOptions } from './capture/inputs.ts';
import { type CodecName, likelyHardware } from './encode/codecs.ts';
import type { EncodedSourceOptions } from './encoded-source.ts';
import type { Content } from './frame-source.ts';
import type { TrackRequest } from './player/tracks.ts';

export interface SourceOptions extends InputOptions, TrackRequest {
  /** Seconds into the first item. */
  start?: number | undefined;
  /** Goes on where it was last stopped. */
  resume?: boolean | undefined;
  /** Seconds for each photo of a list. */
  slide?: number | undefined;
  /** Bits a second. */
  bitrate?: number | undefined;
  maxBitrate?: number | undefined;
  encoder?: CodecName | 'auto' | undefined;
  content?: Content | 'auto' | undefined;
  copy?: boolean | undefined;
  /** False leaves the sound out. */
  audio?: boolean | undefined;
  /** Takes the sound from this device, in place of the source's own. */
  audioDevice?: string | undefined;
  /** Keeps to one rate even with no `bitrate`, for a carrier that tells nothing of the link. */
  fixedRate?: boolean | undefined;
  sliceBytes?: number | undefined;
  /** For a source that waits for a publisher: the key that it must give, and where it is waited for. */
  key?: string | undefined;
  bind?: string | undefined;
  listenPort?: number | undefined;
}

export function encodingFor(
  format: VideoFormat,
  options: SourceOptions,
): Pick<EncodedSourceOptions, 'settings' | 'hardware' | 'hardwareWasAsked' | 'content'> {
  const bitrate = options.bitrate ?? options.maxBitrate ?? defaultBitrate(format);
  const adaptive = !options.bitrate && !options.fixedRate;
  const { encoder = 'auto', content = 'auto', sliceBytes } = options;
  return {
    settings: { ...format, bitrate, rateControl: adaptive ? 'ceiling' : 'fixed', sliceBytes },
    hardware: encoder === 'x264' || sliceBytes ? [] : encoder === 'auto' ? likelyHardware() : [encoder],
    hardwareWasAsked: encoder !== 'x264' && encoder !== 'auto',
    content,
  };
}

export function formatFor(
  input: Pick<Input, 'kind' | 'video'>,
  request: FormatRequest,
  receiverLimit: VideoFormat,
): VideoFormat {
  const limit: VideoFormat = {
    width: Math.min(DEFAULT_LIMIT.width, receiverLimit.width),
    height: Math.min(DEFAULT_LIMIT.height, receiverLimit.height),
    fps: Math.min(DEFAULT_LIMIT.fps, receiverLimit.fps),
  };
  // The test pattern has no shape of its own to keep.
  const drawn = input.kind === 'test' &&
    request.size && { width: even(request.size.width), height: even(request.size.height) };
  return { ...chooseFormat(input.video, request, limit), ...drawn };
}
