import { isIP } from 'node:net';
import { isLoopback } from '../session/addresses.ts';
import type { Found } from '../session/discovery/records.ts';
import type { Pairing } from '../session/pairing/pairings.ts';
import { sameName } from '../session/text.ts';
import { formatAddress, resolveHost } from '../transport/io/resolve.ts';
import type { Millis } from '../transport/units.ts';
import { UsageError } from './errors.ts';
import { ask } from './prompt.ts';
import type { Target } from './values.ts';

/** After one receiver has answered, the others have this long: time for the question to be asked once more. */
const STRAGGLERS: Millis = 300;

/** Where a receiver may be, and who it says that it is. */
export type Candidate = Pick<Target, 'host' | 'port'> & Partial<Found>;

/** The receivers that `--to` may mean, or with none, all that answer. Never empty. */
export async function locate(to: Target | undefined, remembered: Pairing[], stop: AbortSignal): Promise<Candidate[]> {
  if (to && (!to.name || isIP(to.host) || isLoopback(to.host))) return [{ host: to.host, port: to.port }];
  const { browse, SEARCH_TIME, whyNoneFound } = await import('../session/discovery/browse.ts');
  const wanted = ({ name }: { name: string }): boolean => !to || sameName(name, to.host);
  const enough = new AbortController();
  const soon = (): void => void setTimeout(() => enough.abort(), STRAGGLERS);
  const lookup = to && /^[\w.-]+$/.test(to.host) ? resolveHost(to.host).catch(() => undefined) : undefined;
  void lookup?.then((address) => address && soon());
  const all = await browse(SEARCH_TIME, AbortSignal.any([stop, enough.signal]), (found) => wanted(found) && soon());
  stop.throwIfAborted();

  if (all.some(wanted)) return all.filter(wanted);
  if (to && (await lookup)) return [{ host: to.host, port: to.port }];
  // On a network that blocks mDNS, a receiver is most likely where it last was.
  const last = remembered.filter(wanted).flatMap(({ id, name, at }) => (at ? [{ id, name, ...at }] : []));
  const there = await Promise.all(last.map(async (candidate) => ((await answers(candidate, stop)) ? [candidate] : [])));
  stop.throwIfAborted();
  if (there.flat().length > 0) return there.flat();
  if (!to) throw new Error(whyNoneFound());
  const others = all.length > 0 ? `Those that answered are ${list(all)}.` : 'Try the address that it shows.';
  throw new Error(`Cannot find a receiver or device named "${to.host}". ${others}`);
}

async function answers(candidate: Candidate, stop: AbortSignal): Promise<boolean> {
  const { knock } = await import('../session/knock.ts');
  return knock(candidate, stop);
}

/** The one that the user means: asked on a terminal if there is more than one. */
export async function choose<T extends Candidate>(candidates: T[], stop: AbortSignal): Promise<T> {
  if (candidates.length === 1) return candidates[0] as T;
  if (!process.stdin.isTTY)
    throw new UsageError(`More than one receiver answered: ${list(candidates)}. Say which with --to.`);
  process.stderr.write(candidates.map((candidate, at) => `  ${at + 1}  ${describe(candidate)}\n`).join(''));
  const read = (answer: string): T => {
    const named = candidates.filter(({ name = '' }) => sameName(name, answer));
    const chosen = candidates[Number(answer) - 1] ?? (named.length === 1 ? named[0] : undefined);
    if (!chosen) throw new Error(`Give a number from 1 to ${candidates.length}.`);
    return chosen;
  };
  return ask('Which receiver? ', read, 'receiver', stop);
}

export function describe({ name, host, port }: Candidate): string {
  return name ? `${name} (${formatAddress(host, port)})` : formatAddress(host, port);
}

function list(candidates: Candidate[]): string {
  return candidates.map(describe).join(', ');
}
