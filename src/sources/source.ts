import { requireProgram } from '../base/programs.ts';
import { firstKeyframe } from '../ffmpeg/probe.ts';
import { chooseFormat, DEFAULT_LIMIT, defaultBitrate, even, type FormatRequest } from '../media/format.ts';
import type { VideoFormat } from '../media/frame.ts';
import { type AudioInput, deviceAudio } from './audio/inputs.ts';
import { openCamera } from './capture/camera-input.ts';
import { openFile } from './capture/file-input.ts';
import { type Input, type InputOptions, testPattern } from './capture/inputs.ts';
import { openScreen } from './capture/screen-input.ts';
import { CopiedSource, checkCopyable } from './copied-source.ts';
import { type CodecName, likelyHardware } from './encode/codecs.ts';
import { EncodedSource, type EncodedSourceOptions } from './encoded-source.ts';
import type { Content, FrameSource } from './frame-source.ts';

export interface SourceOptions extends InputOptions {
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
}

/** Makes the source once the receiver has said the most that it can show. */
export type SourceFactory = (receiverLimit: VideoFormat, onEncoder: EncodedSourceOptions['onEncoder']) => FrameSource;

/** Checks everything about a source that can be checked before there is a receiver. */
export async function prepareSource(
  name: string,
  options: SourceOptions,
  onProblem: (message: string) => void,
): Promise<SourceFactory> {
  requireProgram('ffmpeg');
  const [opened, device] = await Promise.all([openInput(name, options), openDevice(name, options)]);
  if (device instanceof Error) onProblem(`There will be no sound. ${device.message}`);
  const audio = device instanceof Error ? undefined : (device ?? (options.audio === false ? undefined : opened.audio));
  const input: Input = { ...opened, audio };
  const duration = 1000 * (options.duration ?? Number.POSITIVE_INFINITY);
  if (options.copy) {
    checkCopyable(input);
    const lead =
      audio?.startsAt && !input.video.startsAnywhere ? -(await firstKeyframe(audio, input.video.streamIndex, 1)) : 0;
    return () => new CopiedSource(input, { duration, hiddenLead: lead, onProblem });
  }
  return (receiverLimit, onEncoder) =>
    new EncodedSource(input, {
      ...encodingFor(formatFor(input, options, receiverLimit), options),
      duration,
      onEncoder,
      onProblem,
    });
}

/** `source` is `test`, `screen`, `camera`, a file or an http URL. Rejects with the reason that it cannot be used. */
export async function openInput(source: string, options: InputOptions): Promise<Input> {
  if (source === 'test') return testPattern();
  if (source === 'screen') return openScreen(options);
  return source === 'camera' ? openCamera(options) : openFile(source, options);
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

/** A device that was named must work. A screen plays without the system's sound if it has to. */
async function openDevice(source: string, options: SourceOptions): Promise<AudioInput | Error | undefined> {
  if (options.audioDevice !== undefined) return deviceAudio(options.audioDevice);
  if (source !== 'screen' || options.audio === false) return undefined;
  return deviceAudio(undefined).catch((error: Error) => error);
}

/** An input for `encodeClip`: a file that is too short goes round again. */
export async function openClipInput(name: string): Promise<Input> {
  requireProgram('ffmpeg');
  const input = name === 'test' ? testPattern(true) : await openInput(name, { loop: true });
  if (input.video.codec === 'sound') throw new Error(`Cannot compare transports on ${input.name}: it has no video.`);
  return input;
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
