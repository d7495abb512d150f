import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../e2e/support/commands.ts';
import { findDesktop } from './desktop.ts';

function folderWith(...names: string[]) {
  const folder = scratch();
  for (const name of names) writeFileSync(join(folder, name), '');
  return folder;
}

test.runIf(process.platform === 'linux')(
  'over SSH a kiosk finds this device’s own screen, not one that is forwarded',
  () => {
    const [runtime, HOME, x] = [
      folderWith('bus', 'wayland-0', 'wayland-0.lock'),
      folderWith('.Xauthority'),
      folderWith('X10', 'X2'),
    ];
    expect(findDesktop({ DISPLAY: 'localhost:10.0', XDG_RUNTIME_DIR: runtime, HOME }, x)).toEqual({
      ...{ DISPLAY: ':2', WAYLAND_DISPLAY: 'wayland-0', XAUTHORITY: join(HOME, '.Xauthority') },
      ...{ XDG_RUNTIME_DIR: runtime, DBUS_SESSION_BUS_ADDRESS: `unix:path=${runtime}/bus` },
    });
    expect(findDesktop({ DISPLAY: ':7', XDG_RUNTIME_DIR: runtime }, x)).toMatchObject({
      DISPLAY: ':7',
      WAYLAND_DISPLAY: undefined,
    });
    expect(() => findDesktop({ XDG_RUNTIME_DIR: scratch() }, scratch())).toThrow(/no desktop.*DISPLAY/);
  },
);
