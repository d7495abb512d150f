// X screens in memory, and what is seen on them.
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram, requireProgram } from '../../base/programs.ts';
import type { Millis } from '../../base/units.ts';
import { type Child, startChild } from './child.ts';
import type { Flip } from './flips.ts';
import { Unavailable } from './rounds.ts';
import type { Defer } from './trial-link.ts';

export const SCREEN = { width: 1280, height: 720 } as const;
export const SCREEN_SIZE = `${SCREEN.width}x${SCREEN.height}`;
const LOOKS_PER_SECOND = 250;
const MID_GREY = 128;
const POLL: Millis = 20;

/** The environment that puts a program on this display, and not on the user's own. */
export function onDisplay(display: string): NodeJS.ProcessEnv {
  return { DISPLAY: display, WAYLAND_DISPLAY: undefined, XDG_SESSION_TYPE: 'x11', SDL_VIDEODRIVER: 'x11' };
}

function needProgram(name: string): string {
  const path = findProgram(name);
  if (!path) throw new Unavailable(`${name} is not on the PATH`);
  return path;
}

/** Starts an X server, and returns its display. */
export async function startDisplay(defer: Defer): Promise<string> {
  let printed = '';
  const args = ['-displayfd', '1', '-screen', '0', `${SCREEN_SIZE}x24`, '-nolisten', 'tcp', '-noreset'];
  const server = startChild('Xvfb', needProgram('Xvfb'), args, defer, {
    onOutput: (data) => {
      printed += data;
    },
    // It has a socket to remove.
    stopSignal: 'SIGTERM',
  });
  for (; !printed.endsWith('\n'); await sleep(POLL)) server.checkAlive();
  return `:${printed.trim()}`;
}

/** Fills a display with what ffplay makes of these arguments. */
export function playOn(display: string, args: string[], defer: Defer): Child {
  const window = `-v error -noborder -left 0 -top 0 -x ${SCREEN.width} -y ${SCREEN.height}`.split(' ');
  // With no GPU, OpenGL is emulated, and is slower still.
  const env = { ...onDisplay(display), SDL_RENDER_DRIVER: 'software', SDL_FRAMEBUFFER_ACCELERATION: '0' };
  return startChild('ffplay', needProgram('ffplay'), [...window, ...args], defer, { env });
}

/** Returns a list that grows whenever a spot of the display turns light or dark. */
export function watchFlips(display: string, defer: Defer): Flip[] {
  const flips: Flip[] = [];
  const spot = `${display}+${SCREEN.width / 4},${SCREEN.height / 2}`;
  const grab = `-v error -probesize 32 -f x11grab -draw_mouse 0 -framerate ${LOOKS_PER_SECOND} -video_size 2x2 -i ${spot}`;
  const write = '-pix_fmt gray -threads 1 -fps_mode passthrough -flush_packets 1 -f rawvideo -';
  startChild('The screen grab', requireProgram('ffmpeg'), `${grab} ${write}`.split(' '), defer, {
    onOutput: (pixels) => {
      const light = (pixels.at(-1) ?? 0) > MID_GREY;
      if (light !== (flips.at(-1)?.light ?? false)) flips.push({ at: performance.now(), light });
    },
  });
  return flips;
}
