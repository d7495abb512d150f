import type { Millis } from '../transport/units.ts';
import type { RawFrame } from './capture.ts';
import { type Ffmpeg, startFfmpeg } from './ffmpeg.ts';
import { FlvReader } from './flv.ts';
import type { EncodedFrame, VideoFormat } from './frame.ts';

/** No frame is larger than this much of the bitrate, or a keyframe would stall the link that it was meant to relieve. */
const LARGEST_FRAME: Millis = 100;
/** The quality at which an encoder under a ceiling stops spending bits. Text is sharp at it. */
const QUALITY = 20;

export interface EncoderSettings extends VideoFormat {
  /** Bits a second. */
  bitrate: number;
  /** `fixed` spends the bitrate whenever the picture can use it; `ceiling` spends only what good quality needs. */
  rateControl: 'fixed' | 'ceiling';
}

export function encoderOptions({ bitrate, rateControl, fps }: EncoderSettings): string[] {
  const buffer = Math.round((bitrate * Math.max(LARGEST_FRAME, 2000 / fps)) / 1000);
  return [
    ...['-vf', 'setsar=1,setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709'],
    ...['-color_range', 'tv', '-colorspace', 'bt709', '-color_primaries', 'bt709', '-color_trc', 'bt709'],
    // `zerolatency` also writes into the SPS that nothing is reordered, without which decoders hold frames back.
    ...['-c:v', 'libx264', '-preset', 'ultrafast', '-tune', 'zerolatency'],
    ...(rateControl === 'fixed' ? ['-b:v', String(bitrate)] : ['-crf', String(QUALITY)]),
    ...['-maxrate', String(bitrate), '-bufsize', String(buffer)],
  ];
}

/** The second stage: one ffmpeg, whose first frame is its only keyframe. Each frame in gives one out. */
export class Encoder {
  /** Settles when the process has gone and all of its frames have been given. */
  readonly exited: Promise<void>;
  readonly #ffmpeg: Promise<Ffmpeg>;
  readonly #inside: Omit<RawFrame, 'pieces'>[] = [];

  constructor(settings: EncoderSettings, onFrame: (frame: EncodedFrame) => void) {
    const { width, height, fps } = settings;
    const raw = ['-f', 'rawvideo', '-pixel_format', 'yuv420p', '-video_size', `${width}x${height}`, '-framerate', String(fps)];
    this.#ffmpeg = startFfmpeg({
      purpose: 'encode the video',
      input: { url: 'pipe:0', options: [...raw, '-probesize', '32', '-analyzeduration', '0', '-threads', '1'] },
      output: {
        url: 'pipe:1',
        options: [
          ...encoderOptions(settings),
          // `stitchable` keeps the SPS and PPS the same at any bitrate, so encoders can take over from each other.
          ...['-x264-params', 'keyint=infinite:scenecut=0:stitchable=1'],
          ...['-fps_mode', 'passthrough', '-flush_packets', '1', '-flvflags', 'no_duration_filesize', '-f', 'flv'],
        ],
      },
    });
    const flv = new FlvReader();
    this.exited = this.#ffmpeg.then((ffmpeg) => {
      ffmpeg.stdout.on('data', (piece: Buffer) => {
        for (const { key, config, data } of flv.push(piece)) {
          const raw = this.#inside.shift();
          if (raw) onFrame({ index: raw.index, dts: raw.time, pts: raw.time, key, config, data });
        }
      });
      return ffmpeg.exited;
    });
  }

  /** Frames that have gone in and not come out. */
  get backlog(): number {
    return this.#inside.length;
  }

  encode({ index, time, pieces }: RawFrame): void {
    this.#inside.push({ index, time });
    this.#use(({ stdin }) => {
      stdin.cork();
      for (const piece of pieces) stdin.write(piece);
      stdin.uncork();
    });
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
