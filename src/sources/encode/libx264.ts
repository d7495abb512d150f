// The system's own libx264, through koffi. It is there wherever ffmpeg is linked dynamically.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { X264, X264Binding, X264Options, X264Rate } from './x264-binding.ts';
import { TUNE } from './x264-options.ts';

type Koffi = typeof import('koffi');
type Library = ReturnType<Koffi['load']>;

/** x264 numbers each change to its API. The few fields used here have lain in the same places since 153. */
const BUILDS = Array.from({ length: 20 }, (_, older) => 172 - older);
/** Offsets in `x264_param_t`, which is about a quarter of this size. Its other fields are set by name. */
const Param = { bytes: 4096, width: 28, height: 32, colourSpace: 36, bitDepth: 40 } as const;
const I420 = 2;
const PictureType = { auto: 0, idr: 1 } as const;
/** More than `x264_picture_t` takes. */
const PICTURE_BYTES = 1024;

/** `ffmpeg` is that program's path: Termux, Homebrew and conda keep their libraries beside it. Throws if there is none. */
export function loadLibx264(ffmpeg: string): X264Binding {
  const koffi: Koffi = createRequire(import.meta.url)('koffi');
  const folder = dirname(ffmpeg);
  const paths = [
    ...['libx264.so', 'libx264.dylib'].map((name) => join(folder, '..', 'lib', name)),
    ...BUILDS.map((build) =>
      process.platform === 'win32' ? join(folder, `libx264-${build}.dll`) : `libx264.so.${build}`,
    ),
  ];
  for (const path of paths) {
    const library = attempt(() => koffi.load(path));
    const open = library && BUILDS.map((build) => `void *x264_encoder_open_${build}(void *)`);
    const prototype = open?.find((each) => attempt(() => library?.func(each)));
    if (library && prototype) return { name: path, open: bind(koffi, library, prototype) };
  }
  throw new Error('libx264 is not installed');
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function bind(koffi: Koffi, library: Library, openPrototype: string): X264Binding['open'] {
  const Picture = koffi.struct({
    ...{ type: 'int', quantizer: 'int', structure: 'int', keyframe: 'int', pts: 'int64', dts: 'int64' },
    ...{ param: 'void *', colourSpace: 'int', planeCount: 'int' },
    strides: koffi.array('int', 4),
    planes: koffi.array('void *', 4),
    rest: koffi.array('uint8', PICTURE_BYTES),
  });
  const Nal = koffi.struct({ fields: koffi.array('int', 6), payload: 'void *' });
  const usePreset = library.func('int x264_param_default_preset(void *, const char *, const char *)');
  const parse = library.func('int x264_param_parse(void *, const char *, const char *)');
  const open = library.func(openPrototype);
  const reconfigure = library.func('int x264_encoder_reconfig(void *, void *)');
  const readBack = library.func('void x264_encoder_parameters(void *, void *)');
  const close = library.func('void x264_encoder_close(void *)');
  const out = (type: string): ReturnType<Koffi['out']> => koffi.out(koffi.pointer(type));
  const encode = library.func('x264_encoder_encode', 'int', [
    ...['void *', out('void *'), out('int')],
    ...[koffi.pointer(Picture), 'void *'],
  ]);

  return ({ width, height, fps, threads, preset, params, rate }: X264Options): X264 => {
    const param = Buffer.alloc(Param.bytes);
    const set = (settings: string): void => {
      for (const setting of settings.split(':'))
        if (parse(param, ...setting.split('=')) !== 0) throw new Error(`libx264 does not know ${setting}`);
    };
    usePreset(param, preset, TUNE);
    if (param.readInt32LE(Param.colourSpace) !== I420 || param.readInt32LE(Param.bitDepth) !== 8)
      throw new Error('this libx264 is not an 8-bit one of a known layout');
    param.writeInt32LE(width, Param.width);
    param.writeInt32LE(height, Param.height);
    set(`log=0:fps=${Math.round(1000 * fps)}/1000:threads=${threads}:${params}:${rateParams(rate)}`);
    const encoder = open(param);
    if (!encoder) throw new Error(`libx264 cannot encode ${width}x${height}`);
    readBack(encoder, param);

    const retune = (settings: string): void => {
      set(settings);
      if (reconfigure(encoder, param) < 0) throw new Error(`libx264 refused ${settings}`);
    };
    const pictureOut = Buffer.alloc(PICTURE_BYTES);
    const luma = width * height;
    let pts = 0;
    return {
      encode(pixels: Buffer, rate: X264Rate, keyframe: boolean): Buffer {
        if (rate.quantizer) retune(rateParams(rate));
        const start = koffi.address(pixels);
        const picture = {
          type: keyframe ? PictureType.idr : PictureType.auto,
          pts: pts++,
          colourSpace: I420,
          planeCount: 3,
          strides: [width, width / 2, width / 2, 0],
          planes: [start, start + BigInt(luma), start + BigInt(1.25 * luma), null],
        };
        const nals = [null];
        const bytes = encode(encoder, nals, [0], picture, pictureOut);
        if (bytes <= 0) throw new Error('libx264 gave no frame');
        // A frame's NAL units lie one after another.
        return Buffer.from(koffi.view(koffi.decode(nals[0], Nal).payload, bytes));
      },
      retune,
      close: () => void close(encoder),
    };
  };
}

function rateParams({ maxRate, buffer, quantizer }: X264Rate): string {
  const aim = quantizer ? `crf=${quantizer.least}:crf-max=${quantizer.most}` : `bitrate=${maxRate}`;
  return `${aim}:vbv-maxrate=${maxRate}:vbv-bufsize=${buffer}`;
}
