import type { FfmpegInput } from '../../ffmpeg/ffmpeg.ts';
import { NO_PROBING, ProbeError, probe } from '../../ffmpeg/probe.ts';
import type { Size } from '../../media/frame.ts';
import type { Input, InputOptions } from './inputs.ts';
import { listMonitors, pick, type Region } from './monitors.ts';
import { PointerOverlay } from './pointer-overlay.ts';
import { openX11Pointer } from './x11-pointer.ts';

const SCREEN_FPS = 60;

/** There is a desktop, but ffmpeg cannot capture it. A browser may. */
export class CaptureError extends Error {}

/** ffmpeg's own grabber for this system, and what to do when it fails. */
export function screenGrabber(platform: NodeJS.Platform, env: NodeJS.ProcessEnv): FfmpegInput & { remedy: string } {
  if (platform === 'darwin') {
    return {
      // By name: device 0 is often the camera.
      url: 'Capture screen 0:none',
      // While its display sleeps.
      mayIdle: true,
      options: ['-f', 'avfoundation', '-capture_cursor', '1', '-pixel_format', 'bgr0'],
      remedy: 'Allow your terminal under System Settings > Privacy & Security > Screen Recording, then restart it.',
    };
  }
  if (platform === 'win32') {
    return { url: 'desktop', options: ['-f', 'gdigrab'], remedy: 'Run this in a desktop session that is unlocked.' };
  }
  if (env.XDG_SESSION_TYPE === 'wayland' || (env.WAYLAND_DISPLAY && !env.DISPLAY)) {
    throw new CaptureError('This is a Wayland session, where ffmpeg would capture only black.');
  }
  if (!env.DISPLAY)
    throw new Error(
      'There is no display to capture: DISPLAY is not set. Run this in a desktop session, or set DISPLAY=:0.',
    );
  const remedy = `Check that display ${env.DISPLAY} is running, and that you have permission to use it (XAUTHORITY).`;
  return { url: env.DISPLAY, options: ['-f', 'x11grab'], remedy };
}

/** The whole desktop, one monitor, or a region of either. */
export async function openScreen(choice: Pick<InputOptions, 'monitor' | 'region'>): Promise<Input> {
  const { mayIdle, options, remedy, ...grabber } = screenGrabber(process.platform, process.env);
  const monitor = choice.monitor === undefined ? undefined : pick(await listMonitors(), choice.monitor, 'monitor');
  const url = monitor && !monitor.region ? `${monitor.name}:none` : grabber.url;
  const grab = (fps: number, ...more: string[]): FfmpegInput => ({
    url,
    mayIdle,
    options: [...options, ...more, '-framerate', String(fps), ...NO_PROBING],
  });
  const { video } = await probe(grab(SCREEN_FPS)).catch((error: unknown) => {
    if (!(error instanceof ProbeError)) throw error;
    const noGrabber = /unknown input format|option not found/i.test(error.message);
    throw new CaptureError(
      `Cannot capture the screen: ${error.message}.\n${noGrabber ? `Install an ffmpeg that has ${options[1]}.` : remedy}`,
    );
  });
  if (!video) throw new CaptureError(`Cannot capture the screen: it gives no picture.\n${remedy}`);

  const region = within(monitor?.region ?? { x: 0, y: 0, width: video.width, height: video.height }, choice.region);
  const part = monitor?.region || choice.region ? partOptions(options[1], region) : [];
  const readPointer = options.includes('x11grab') ? await openX11Pointer(url) : undefined;
  const inRegion = async (): ReturnType<NonNullable<typeof readPointer>> => {
    const image = await readPointer?.();
    return image && { ...image, x: image.x - region.x, y: image.y - region.y };
  };
  const pointer = readPointer && new PointerOverlay(inRegion, region);
  return {
    kind: 'live',
    name: 'the screen',
    video: { ...video, width: region.width, height: region.height, fps: SCREEN_FPS },
    crop: choice.region && part.length === 0 ? region : undefined,
    open: ({ fps }) => grab(fps, ...part, ...(pointer ? ['-draw_mouse', '0'] : [])),
    decorate: pointer && ((pixels, size) => pointer.draw(pixels, size, performance.now())),
  };
}

function within(whole: Region, part: Region | undefined): Region {
  if (!part) return whole;
  const sizeOf = ({ width, height }: Size): string => `${width}x${height}`;
  if (part.x + part.width > whole.width || part.y + part.height > whole.height)
    throw new Error(
      `The region ${sizeOf(part)}+${part.x}+${part.y} reaches beyond the screen, which is ${sizeOf(whole)}.`,
    );
  return { ...part, x: whole.x + part.x, y: whole.y + part.y };
}

/** None for macOS, which grabs only whole screens. */
function partOptions(grabber: string | undefined, { x, y, width, height }: Region): string[] {
  const prefix = { x11grab: '-grab', gdigrab: '-offset' }[grabber ?? ''];
  return prefix ? [`${prefix}_x`, String(x), `${prefix}_y`, String(y), '-video_size', `${width}x${height}`] : [];
}
