import type { Millis } from '../transport/units.ts';
import type { RawFrame } from './capture.ts';
import { type Ffmpeg, startFfmpeg } from './ffmpeg.ts';
import { FlvReader } from './flv.ts';
import type { EncodedFrame, VideoFormat } from './frame.ts';

/** No frame is larger than this much of the bitrate, or a keyframe would stall the link that it was meant to relieve. */
const LARGEST_FRAME: Millis = 100;
/** The quality at which an encoder under a ceiling stops spending bits. Text is sharp at it. */
const QUALITY = 20;
const GREY = 128;

export interface EncoderSettings extends VideoFormat {
  /** Bits a second. */
  bitrate: number;
  /** `fixed` spends the bitrate whenever the picture can use it; `ceiling` spends only what good quality needs. */
  rateControl: 'fixed' | 'ceiling';
  /** For a carrier that loses packets: slices of at most this many bytes, and a keyframe each second. */
  sliceBytes?: number | undefined;
}

/** `filters` must leave 8-bit 4:2:0 in BT.709's colours, which is what the stream is tagged as. */
export function encoderOptions(
  settings: EncoderSettings,
  { filters = 'null', largestFrame = LARGEST_FRAME } = {},
): string[] {
  const { bitrate, rateControl, fps, sliceBytes } = settings;
  const structure = sliceBytes ? `keyint=${Math.round(fps)}:slice-max-size=${sliceBytes}` : 'keyint=infinite';
  const buffer = Math.round((bitrate * Math.max(largestFrame, 2000 / fps)) / 1000);
  return [
    ...['-vf', `${filters},setsar=1,setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709`],
    ...['-color_range', 'tv', '-colorspace', 'bt709', '-color_primaries', 'bt709', '-color_trc', 'bt709'],
    // `zerolatency` also writes into the SPS that nothing is reordered, without which decoders hold frames back.
    ...['-c:v', 'libx264', '-preset', 'ultrafast', '-tune', 'zerolatency'],
    ...(rateControl === 'fixed' ? ['-b:v', String(bitrate)] : ['-crf', String(QUALITY)]),
    ...['-maxrate', String(bitrate), '-bufsize', String(buffer)],
    // `stitchable` keeps the SPS and PPS the same at any bitrate, so encoders can take over from each other.
    ...['-x264-params', `${structure}:scenecut=0:stitchable=1`],
  ];
}

/**
 * The second stage: one ffmpeg, whose first frame is a keyframe. Each frame in gives one out.
 * It is warmed up on a blank frame that is thrown away, so its first real one is as quick as any.
 */
export class Encoder {
  /** Settles when the process has gone and all of its frames have been given. */
  readonly exited: Promise<unknown>;
  /** Resolves when it is warm, or has gone. */
  readonly ready: Promise<void>;
  warm = false;
  readonly #ffmpeg: Promise<Ffmpeg>;
  readonly #inside: Pick<RawFrame, 'index' | 'time'>[] = [];

  constructor(settings: EncoderSettings, onFrame: (frame: EncodedFrame) => void) {
    const { width, height, fps } = settings;
    const raw = [
      '-f',
      'rawvideo',
      '-pixel_format',
      'yuv420p',
      '-video_size',
      `${width}x${height}`,
      '-framerate',
      String(fps),
    ];
    this.#ffmpeg = startFfmpeg({
      purpose: 'encode the video',
      input: { url: 'pipe:0', options: [...raw, '-probesize', '32', '-analyzeduration', '0', '-threads', '1'] },
      output: {
        url: 'pipe:1',
        options: [
          ...encoderOptions(settings),
          ...['-force_key_frames', 'expr:eq(n,1)', '-forced-idr', '1'],
          ...['-fps_mode', 'passthrough', '-flush_packets', '1', '-flvflags', 'no_duration_filesize', '-f', 'flv'],
        ],
      },
    });
    const flv = new FlvReader();
    let onWarm: () => void;
    this.ready = new Promise((resolve) => {
      onWarm = resolve;
    });
    this.exited = this.#ffmpeg.then((ffmpeg) => {
      ffmpeg.stdout.on('data', (piece: Buffer) => {
        for (const { key, config, data } of flv.push(piece)) {
          const raw = this.warm ? this.#inside.shift() : undefined;
          this.warm = true;
          onWarm();
          if (raw) onFrame({ index: raw.index, dts: raw.time, pts: raw.time, key, config, data });
        }
      });
      ffmpeg.stdin.write(Buffer.alloc(1.5 * width * height, GREY));
      return ffmpeg.exited;
    });
    this.exited.catch(() => {}).then(() => onWarm());
  }

  /** Frames that have gone in and not come out. */
  get backlog(): number {
    return this.#inside.length;
  }

  encode({ index, time, pixels, release }: RawFrame): void {
    this.#inside.push({ index, time });
    this.#use(({ stdin }) => stdin.write(pixels, release));
  }

  /** Encodes what it has been given, then exits. */
  finish(): void {
    this.#use(({ stdin }) => stdin.end());
  }

  kill(): void {
    this.#use((ffmpeg) => ffmpeg.kill());
  }

  /** A failure to start is reported by `exited`. */
  #use(action: (ffmpeg: Ffmpeg) => void): void {
    this.#ffmpeg.then(action, () => {});
  }
}
