import { existsSync, readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

function namesIn(folder: string, pattern: RegExp): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => pattern.test(name))
      .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  } catch {
    return [];
  }
}

/**
 * The variables that a program needs to reach this device's own screen and speakers. A login by SSH has none
 * of them, or a DISPLAY that leads back to the other computer. Throws if there is no screen.
 */
export function findDesktop(env: NodeJS.ProcessEnv = process.env, xSockets = '/tmp/.X11-unix'): NodeJS.ProcessEnv {
  if (process.platform !== 'linux') return {};
  const uid = process.getuid?.();
  const runtime = env.XDG_RUNTIME_DIR || `/run/user/${uid}`;
  const ownX = /^(unix)?:/.test(env.DISPLAY ?? '') ? env.DISPLAY : undefined;
  // The login screen has a display too, which is another user's.
  const isMine = (name: string): number =>
    Number(statSync(join(xSockets, name), { throwIfNoEntry: false })?.uid === uid);
  const [socket] = namesIn(xSockets, /^X\d+$/).sort((a, b) => isMine(b) - isMine(a));
  const WAYLAND_DISPLAY = env.WAYLAND_DISPLAY || (ownX ? undefined : namesIn(runtime, /^wayland-\d+$/)[0]);
  const DISPLAY = ownX ?? socket?.replace('X', ':');
  if (!DISPLAY && !WAYLAND_DISPLAY)
    throw new Error(
      '--kiosk found no desktop on this device. Log in on its screen as this user, or set DISPLAY or WAYLAND_DISPLAY.',
    );

  const cookies = [
    ...namesIn(runtime, /^(xauth_|\.mutter-Xwaylandauth)/).map((name) => join(runtime, name)),
    ...[join(runtime, 'gdm', 'Xauthority'), join(env.HOME || homedir(), '.Xauthority')],
  ];
  const bus = join(runtime, 'bus');
  return {
    ...{ DISPLAY, WAYLAND_DISPLAY },
    XAUTHORITY: env.XAUTHORITY || cookies.find((path) => existsSync(path)),
    XDG_RUNTIME_DIR: existsSync(runtime) ? runtime : undefined,
    DBUS_SESSION_BUS_ADDRESS: env.DBUS_SESSION_BUS_ADDRESS || (existsSync(bus) ? `unix:path=${bus}` : undefined),
  };
}
