import type { Destination } from '../session/greeting.ts';
import { systemNetwork as network } from '../session/network.ts';
import { orReport, type Pairing, Pairings } from '../session/pairing/pairings.ts';
import { sameName } from '../session/text.ts';
import type { TransportError } from '../transport/index.ts';
import { printError, UsageError } from './errors.ts';
import { type Candidate, choose, describe, locate } from './locate.ts';
import type { TargetOptions } from './options.ts';
import { ask } from './prompt.ts';
import { parsePin } from './values.ts';

/** Fewer than the receiver allows in an hour. */
const MOST_TYPED_PINS = 3;

/** Where to connect and how to be let in: by the PIN that was given, as a remembered device, or by asking for the PIN. */
export async function destinationOf(
  { to, pin }: TargetOptions,
  stop: AbortSignal,
  pairings = new Pairings('receivers'),
): Promise<Destination> {
  const remembered = (pin && to ? [] : orReport(() => pairings.list(), printError)) ?? [];
  const candidates = await locate(to, remembered, stop);
  if (pin) return destinationAt(await choose(candidates, stop), pin);

  const known = await Promise.all(candidates.map((candidate) => recognise(candidate, remembered, stop)));
  const trusted = candidates.flatMap((candidate, at) => (known[at] ? [{ ...candidate, pairing: known[at] }] : []));
  if (trusted.length > 0) {
    const { host, port, pairing } = await choose(trusted, stop);
    orReport(() => pairings.noteAddress(pairing, { host, port }), printError);
    return { ...destinationAt({ host, port }, pairing.secret), identity: pairing.identity, receiverId: pairing.id };
  }

  const candidate = await choose(candidates, stop);
  const namesake = remembered.find(({ id, name }) => id === candidate.id || sameName(name, candidate.name ?? ''));
  const why = namesake
    ? `${describe(candidate)} has forgotten this device, or is not the ${namesake.name} that it paired with. `
    : '';
  if (!process.stdin.isTTY)
    throw new UsageError(
      `${why}Give the PIN that ${candidate.name ?? 'the receiver'} shows, with --pin or $TACKCAST_PIN.`,
    );
  if (why) process.stderr.write(`${why.trim()}\n`);
  return askForPin(candidate, stop);
}

function destinationAt({ host, port }: Candidate, pin: string): Destination {
  return { network, host, port, pin };
}

/** Resolves with the reason that a handshake failed, if it did. Nothing but the handshake is sent. */
async function tryLogin(destination: Destination, signal: AbortSignal): Promise<TransportError | undefined> {
  const { dial } = await import('../session/greeting.ts');
  try {
    (await dial(destination, { signal })).destroy();
    return undefined;
  } catch (error) {
    signal.throwIfAborted();
    return error as TransportError;
  }
}

export async function checkLogin(destination: Destination, stop: AbortSignal): Promise<void> {
  const error = await tryLogin(destination, stop);
  if (error) throw error;
}

/** The pairing that it proves to hold. A name or an id is only a claim. */
async function recognise(candidate: Candidate, remembered: Pairing[], stop: AbortSignal): Promise<Pairing | undefined> {
  const likely = ({ at }: Pairing): number => Number(at?.host === candidate.host && at.port === candidate.port);
  const possible = remembered.filter(({ id }) => id === (candidate.id ?? id)).sort((a, b) => likely(b) - likely(a));
  for (const pairing of possible) {
    const error = await tryLogin({ ...destinationAt(candidate, pairing.secret), identity: pairing.identity }, stop);
    if (!error) return pairing;
    // One of several that was found may be out of reach. An address that the user gave must answer.
    if (error.code !== 'UNKNOWN_IDENTITY' && error.code !== 'WRONG_PIN' && !candidate.id) throw error;
    if (error.code !== 'UNKNOWN_IDENTITY') break;
  }
  return undefined;
}

async function askForPin(candidate: Candidate, stop: AbortSignal): Promise<Destination> {
  for (let typed = 1; ; typed++) {
    const destination = destinationAt(
      candidate,
      await ask(`PIN shown on ${describe(candidate)}: `, parsePin, 'PIN', stop),
    );
    const error = await tryLogin(destination, stop);
    if (!error) return destination;
    if (error.code !== 'WRONG_PIN' || typed === MOST_TYPED_PINS) throw error;
    process.stderr.write('That is not its PIN.\n');
  }
}

/** For the commands that run against either a receiver or an emulated link. */
export function requireOneTarget({ to, link, driver }: TargetOptions & { link?: unknown; driver?: string }): void {
  if (!to === !link)
    throw new UsageError(
      'Give either --to HOST, for a receiver, or --link SPEC, for an emulated link such as g,loss=1%.',
    );
  if (driver && !link) throw new UsageError('--driver says how to run --link, and there is none.');
}
