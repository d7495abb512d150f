import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where this user's remembered devices are kept. */
export function homeFolder({ env, platform }: Pick<NodeJS.Process, 'env' | 'platform'> = process): string {
  if (env.TACKCAST_HOME) return resolve(env.TACKCAST_HOME);
  if (platform === 'win32') return join(env.APPDATA || join(homedir(), 'AppData', 'Roaming'), 'tackcast');
  if (platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'tackcast');
  return join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'tackcast');
}
