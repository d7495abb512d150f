import { existsSync, readdirSync } from 'node:fs';

export const CODEC_NAMES = ['x264', 'nvenc', 'vaapi', 'qsv', 'videotoolbox', 'amf'] as const;
export type CodecName = (typeof CODEC_NAMES)[number];

export interface Rates {
  /** Bits a second, and the most bits in one frame. */
  bitrate: number;
  buffer: number;
  /** `fixed` spends the bitrate whenever the picture can use it; `ceiling` spends only what good quality needs. */
  rateControl: 'fixed' | 'ceiling';
  /** For a carrier that loses packets: slices of at most this many bytes, and a keyframe each second. Only x264 can. */
  sliceBytes?: number | undefined;
  fps: number;
}

/** The quality at which an encoder under a ceiling stops spending bits. Text is sharp at it. */
const QUALITY = 20;
/** As near to no periodic keyframes as every driver allows. */
const LONG_GOP = ['-g', '32767', '-bf', '0'];

function renderNode(): string | undefined {
  const name = existsSync('/dev/dri') ? readdirSync('/dev/dri').find((each) => each.startsWith('renderD')) : undefined;
  return name && `/dev/dri/${name}`;
}

/** The hardware worth a trial on this system, best first. `ffmpeg -encoders` lists hardware that is not there. */
export function likelyHardware(): CodecName[] {
  if (process.platform === 'darwin') return ['videotoolbox'];
  if (process.platform === 'win32') return ['nvenc', 'qsv', 'amf'];
  return [
    ...(existsSync('/dev/nvidiactl') ? (['nvenc'] as const) : []),
    ...(renderNode() ? (['vaapi', 'qsv'] as const) : []),
  ];
}

/** How to run an encoder with no delay and no B-frames. `filter` takes 4:2:0 frames to it. */
export function codecOptions(codec: CodecName, rates: Rates): { filter: string; options: string[] } {
  const { bitrate, buffer, rateControl, sliceBytes, fps } = rates;
  const limits = ['-maxrate', String(bitrate), '-bufsize', String(buffer)];
  const target = ['-b:v', String(bitrate), ...limits];
  const hardware = (filter: string, ...options: string[]): { filter: string; options: string[] } => ({
    filter,
    options: ['-c:v', `h264_${codec}`, ...options, ...LONG_GOP, ...target],
  });
  switch (codec) {
    case 'nvenc':
      return hardware(
        'null',
        '-preset',
        'p2',
        '-tune',
        'ull',
        '-zerolatency',
        '1',
        '-delay',
        '0',
        '-rc',
        'vbr',
        '-forced-idr',
        '1',
      );
    case 'vaapi':
      return hardware(
        'format=nv12,hwupload',
        '-vaapi_device',
        renderNode() ?? '/dev/dri/renderD128',
        '-async_depth',
        '1',
        '-rc_mode',
        'VBR',
      );
    case 'qsv':
      return hardware('format=nv12', '-preset', 'veryfast', '-async_depth', '1', '-forced_idr', '1');
    case 'videotoolbox':
      return hardware('null', '-realtime', '1', '-flags', '+low_delay');
    case 'amf':
      return hardware('null', '-usage', 'ultralowlatency', '-rc', 'vbr_latency');
    case 'x264': {
      const structure = sliceBytes ? `keyint=${Math.round(fps)}:slice-max-size=${sliceBytes}` : 'keyint=infinite';
      const options = [
        // `zerolatency` also writes into the SPS that nothing is reordered, without which decoders hold frames back.
        ...['-c:v', 'libx264', '-preset', 'ultrafast', '-tune', 'zerolatency', '-forced-idr', '1'],
        ...(rateControl === 'fixed' ? target : ['-crf', String(QUALITY), ...limits]),
        // `stitchable` keeps the SPS and PPS the same at any bitrate, so encoders can take over from each other.
        ...['-x264-params', `${structure}:scenecut=0:stitchable=1`],
      ];
      return { filter: 'null', options };
    }
  }
}
