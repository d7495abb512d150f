import { TackcastError } from '../../base/errors.ts';
import { findProgram, runProgram } from '../../base/programs.ts';
import type { Size } from '../../media/frame.ts';

/** A part of the desktop, in its pixels. */
export interface Region extends Size {
  x: number;
  y: number;
}

export interface Monitor {
  name: string;
  /** Undefined on macOS, where each is a device of its own. */
  region?: Region;
}

const WINDOWS_MONITORS =
  'Add-Type -AssemblyName System.Windows.Forms; [System.Windows.Forms.Screen]::AllScreens | % { $b = $_.Bounds; ' +
  '"0: x $($b.Width)/0x$($b.Height)/0+$($b.X)+$($b.Y) $($_.DeviceName.TrimStart(\'\\.\'))" }';

/** In the order that `--monitor` numbers them, from 1. */
export async function listMonitors(): Promise<Monitor[]> {
  if (process.platform === 'darwin')
    return (await listDevices('avfoundation'))
      .filter((name) => name.startsWith('Capture screen'))
      .map((name) => ({ name }));
  if (process.platform === 'win32')
    return readMonitors(await runProgram('powershell', ['-NoProfile', '-Command', WINDOWS_MONITORS]));
  if (!findProgram('xrandr'))
    throw new TackcastError(
      'NO_MONITOR_LIST',
      'Monitors are listed by xrandr, which was not found. Install it (sudo apt install x11-xserver-utils).',
    );
  return readMonitors(await runProgram('xrandr', ['--listmonitors']));
}

/** From lines as `xrandr --listmonitors` prints them: ` 0: +*HDMI-1 1920/527x1080/296+0+0  HDMI-1`. */
export function readMonitors(listing: string): Monitor[] {
  return [
    ...listing.matchAll(/^ *\d+: [+*]*(\S+) (\d{1,6})\/\d+x(\d{1,6})\/\d+\+(-?\d{1,6})\+(-?\d{1,6})(?!\d) *(\S*)/gm),
  ].map(([, name = '', ...rest]) => {
    const [width = 0, height = 0, x = 0, y = 0] = rest.map(Number);
    return { name: (rest[4] || name).replace(/\p{C}/gu, ''), region: { width, height, x, y } };
  });
}

/** The names of the video devices, on macOS or Windows. */
export async function listDevices(format: 'avfoundation' | 'dshow'): Promise<string[]> {
  return readDevices(await runProgram('ffmpeg', ['-hide_banner', '-f', format, '-list_devices', 'true', '-i', 'none']));
}

export function readDevices(listing: string): string[] {
  const [video = ''] = listing.split('AVFoundation audio devices');
  return [...video.matchAll(/\] \[\d+\] (.+?)\r?$|"(.+)" \(video\)/gm)].map(([, mac, windows]) => mac ?? windows ?? '');
}

/** The one that `choice` names or numbers from 1. Throws, with the list, if none. */
export function pick<T extends { name: string }>(things: T[], choice: string, noun: string): T {
  const chosen = things.find(({ name }) => name.toLowerCase() === choice.toLowerCase()) ?? things[Number(choice) - 1];
  if (chosen) return chosen;
  const list = things.map(({ name }, at) => `${at + 1} (${name})`).join(', ');
  throw new Error(`There is no ${noun} "${choice}". ${list ? `Choose from ${list}.` : 'None was found.'}`);
}
