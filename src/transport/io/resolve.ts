import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import type { Millis } from '../../base/units.ts';
import { TransportError } from '../errors.ts';

const LOOKUP_TIMEOUT: Millis = 3000;

/** The numeric address of `host`, IPv4 for preference. */
export async function resolveHost(host: string): Promise<string> {
  if (isIP(host)) return host;
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<[]>((resolve) => {
    timer = setTimeout(resolve, LOOKUP_TIMEOUT, []);
  });
  const found = await Promise.race([lookup(host, { all: true }).catch(() => []), timeout]);
  clearTimeout(timer);
  const best = found.find(({ family }) => family === 4) ?? found[0];
  if (!best) throw new TransportError('UNKNOWN_HOST', `Cannot find a device named "${host}". Try its IP address.`);
  return best.address;
}

export function checkPort(port: number, least: 0 | 1): number {
  if (Number.isInteger(port) && port >= least && port <= 65535) return port;
  throw new TransportError('INVALID_OPTION', `port must be a whole number from ${least} to 65535.`);
}
