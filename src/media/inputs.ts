import { access, constants, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Millis } from '../transport/units.ts';
import { drawClock } from './clock-overlay.ts';
import { type FfmpegInput, URL_SECRETS } from './ffmpeg.ts';
import { even } from './format.ts';
import type { Size, VideoFormat } from './frame.ts';
import { PointerOverlay } from './pointer-overlay.ts';
import { type Probed, type ProbedVideo, ProbeError, probe } from './probe.ts';
import { drawBeepLight, type SoundInput, testBeep } from './sound/inputs.ts';
import { openX11Pointer } from './x11-pointer.ts';

/** Something that ffmpeg can take pictures from, checked and measured. */
export interface Input {
  kind: 'test' | 'screen' | 'file';
  /** As messages name it. */
  name: string;
  video: ProbedVideo;
  sound?: SoundInput | undefined;
  /** It is played round and round. */
  loops?: boolean;
  /** How to open it. `bitrate` is the one that the test pattern must be able to fill. With `once`, ffmpeg does not loop it. */
  open(format: VideoFormat, bitrate: number, once?: boolean): FfmpegInput;
  /** Draws on each raw frame just before it is encoded. */
  decorate?: ((pixels: Buffer, size: Size, time: Millis) => void | Promise<void>) | undefined;
}

const SCREEN_FPS = 60;
/** The turning test pattern repeats after this long. */
export const TURN_SECONDS = 4;
/** A server that sends nothing for this long has gone. */
const DOWNLOAD_TIMEOUT: Millis = 15_000;

/** `source` is `test`, `screen`, a file or an http URL. Rejects with the reason that it cannot be used. */
export async function openInput(source: string, loop: boolean): Promise<Input> {
  if (source === 'test') return testPattern();
  return source === 'screen' ? screen() : file(source, loop);
}

/** `turning`: the whole picture rocks to and fro, so that damage shows anywhere. It costs too much CPU to do live. */
export function testPattern(turning = false): Input {
  const video = { width: 1280, height: 720, fps: 60, streamIndex: 0, rotated: false, timed: true, seekable: false };
  return {
    kind: 'test',
    name: 'the test pattern',
    video: { ...video, codec: 'rawvideo', pixelFormat: 'yuv420p', colourMatrix: 'bt709' },
    open({ width, height, fps }: VideoFormat, bitrate: number): FfmpegInput {
      // The encoder spends whatever the pattern leaves over on the grain, so more bits need more grain.
      const grain = Math.min(100, Math.round(8 + (12 * bitrate) / (width * height * fps)));
      const pattern = (w: number, h: number): string => `testsrc2=size=${w}x${h}:rate=${fps}`;
      const side = even(Math.hypot(width, height) + 2);
      const grid = `drawgrid=w=iw/24:h=ih/24:t=${Math.ceil(side / 500)}:c=black`;
      const timer = `${pattern(width, height)},crop=min(iw\\,104):min(ih\\,40):0:0`;
      const turned = `${pattern(side, side)},${grid},rotate=a=0.5*sin(2*PI*t/${TURN_SECONDS}):ow=${width}:oh=${height}:bilinear=0[turned];${timer}[timer];[turned][timer]overlay`;
      return { url: `${turning ? turned : pattern(width, height)},noise=c0s=${grain}:c0f=t`, options: ['-f', 'lavfi'] };
    },
    sound: testBeep,
    decorate(pixels: Buffer, size: Size, time: Millis): void {
      drawClock(pixels, size, new Date());
      drawBeepLight(pixels, size, time);
    },
  };
}

/** ffmpeg's own grabber for this system, and what to do when it fails. */
export function screenGrabber(platform: NodeJS.Platform, env: NodeJS.ProcessEnv): FfmpegInput & { remedy: string } {
  if (platform === 'darwin') {
    return {
      // By name: device 0 is often the camera.
      url: 'Capture screen 0:none',
      options: ['-f', 'avfoundation', '-capture_cursor', '1', '-pixel_format', 'bgr0'],
      remedy: 'Allow your terminal under System Settings > Privacy & Security > Screen Recording, then restart it.',
    };
  }
  if (platform === 'win32') {
    return { url: 'desktop', options: ['-f', 'gdigrab'], remedy: 'Run this in a desktop session that is unlocked.' };
  }
  if (env.XDG_SESSION_TYPE === 'wayland') {
    throw new Error(
      'This is a Wayland session, where ffmpeg would capture only black. Log in to an X11 session instead.',
    );
  }
  if (!env.DISPLAY)
    throw new Error(
      'There is no display to capture: DISPLAY is not set. Run this in a desktop session, or set DISPLAY=:0.',
    );
  const remedy = `Check that display ${env.DISPLAY} is running, and that you have permission to use it (XAUTHORITY).`;
  return { url: env.DISPLAY, options: ['-f', 'x11grab'], remedy };
}

async function screen(): Promise<Input> {
  const { url, options, remedy } = screenGrabber(process.platform, process.env);
  // Without the small probe size, ffmpeg studies a few frames first and the picture stays that far behind.
  const grab = (fps: number, ...more: string[]): FfmpegInput => ({
    url,
    options: [...options, ...more, '-framerate', String(fps), '-probesize', '32', '-analyzeduration', '0'],
  });
  const { video } = await probeOr(grab(SCREEN_FPS), (cause) => {
    const noGrabber = /unknown input format|option not found/i.test(cause);
    return `Cannot capture the screen: ${cause}.\n${noGrabber ? `Install an ffmpeg that has ${options[1]}.` : remedy}`;
  });
  const readPointer = options.includes('x11grab') ? await openX11Pointer(url) : undefined;
  const pointer = readPointer && new PointerOverlay(readPointer, video);
  return {
    kind: 'screen',
    name: 'the screen',
    video: { ...video, fps: SCREEN_FPS },
    open: ({ fps }) => (pointer ? grab(fps, '-draw_mouse', '0') : grab(fps)),
    decorate: pointer && ((pixels, size) => pointer.draw(pixels, size, performance.now())),
  };
}

async function file(source: string, loop: boolean): Promise<Input> {
  const remote = /^https?:\/\//i.test(source);
  if (!remote) await checkReadable(source);
  const name = remote ? source.replace(URL_SECRETS, '$1$2') : source;
  // Behind `file:`, no name is taken for an option or a protocol.
  const url = remote ? source : `file:${resolve(source)}`;
  const options = remote ? ['-rw_timeout', String(1000 * DOWNLOAD_TIMEOUT), ...(loop ? ['-reconnect', '1'] : [])] : [];
  const { video, sound } = await probeOr(
    { url, options },
    (cause) => `Cannot play ${name}: ${cause}. Choose a video that ffmpeg can read.`,
  );
  if (loop && !video.seekable)
    throw new Error(`--loop cannot go back to the start of ${name}, a bare stream. Put it in an .mp4 or .mkv first.`);
  return {
    kind: 'file',
    name,
    video,
    sound: sound && {
      ...sound,
      url,
      options,
      name: `the sound of ${name}`,
      startsAt: (picture) => picture + sound.delay,
    },
    loops: loop,
    open: (_format, _bitrate, once) => ({
      url,
      options: [...options, ...(loop && !once ? ['-stream_loop', '-1'] : [])],
    }),
  };
}

async function checkReadable(name: string): Promise<void> {
  try {
    await access(name, constants.R_OK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EACCES') throw new Error(`Cannot read ${name}: permission denied. Check the file's permissions.`);
    throw new Error(`Cannot read ${name}: no such file. Give a video file, "screen" or "test".`);
  }
  const stats = await stat(name);
  if (!stats.isFile())
    throw new Error(
      `Cannot read ${name}: it is ${stats.isDirectory() ? 'a folder' : 'not a plain file'}. Give a video file.`,
    );
}

async function probeOr(
  input: FfmpegInput,
  explain: (cause: string) => string,
): Promise<Probed & { video: ProbedVideo }> {
  const { video, sound } = await probe(input).catch((error: unknown) => {
    throw error instanceof ProbeError ? new Error(explain(error.message)) : error;
  });
  if (!video) throw new Error(explain('it has no video'));
  return { video, sound };
}

/** A loop with sound is played a pass at a time, and the two are lined up again at each. */
export function playsInPasses({ loops, sound }: Input): boolean {
  return !!loops && sound !== undefined;
}
