import { sameName } from '../base/text.ts';
import { systemNetwork as network } from '../net/network.ts';
import { orReport, type Pairing, type Pairings } from '../pairing/pairings.ts';
import { type Destination, dial } from '../protocol/session-setup.ts';
import type { TransportError } from '../transport/internal.ts';
import { type Candidate, locate, type Target } from './locate.ts';

/** Fewer than the receiver allows in an hour. */
const MAX_TYPED_PINS = 3;

/** What only the user can say. Each rejects where nobody can be asked. */
export interface Prompts {
  choose<T extends Candidate>(candidates: T[]): Promise<T>;
  /** `namesake`: a remembered receiver that it claims to be, and is not. `again`: the last answer was wrong. */
  askPin(candidate: Candidate, context: { namesake: Pairing | undefined; again: boolean }): Promise<string>;
}

export interface Search {
  to?: Target | undefined;
  pin?: string | undefined;
  pairings: Pairings;
  prompts: Prompts;
  stop: AbortSignal;
  onProblem(message: string): void;
}

/** Where to connect and how to be let in: by the PIN that was given, as a remembered device, or by asking for the PIN. */
export async function findDestination({ to, pin, pairings, prompts, stop, onProblem }: Search): Promise<Destination> {
  const remembered = (pin && to ? [] : orReport(() => pairings.list(), onProblem)) ?? [];
  const candidates = await locate(to, remembered, stop);
  if (pin) return destinationAt(await prompts.choose(candidates), pin);

  const known = await Promise.all(candidates.map((candidate) => recognise(candidate, remembered, stop)));
  const trusted = candidates.flatMap((candidate, at) => (known[at] ? [{ ...candidate, pairing: known[at] }] : []));
  if (trusted.length > 0) {
    const { host, port, pairing } = await prompts.choose(trusted);
    orReport(() => pairings.noteAddress(pairing, { host, port }), onProblem);
    return { ...destinationAt({ host, port }, pairing.secret), identity: pairing.identity, receiverId: pairing.id };
  }

  const candidate = await prompts.choose(candidates);
  const namesake = remembered.find(({ id, name }) => id === candidate.id || sameName(name, candidate.name ?? ''));
  for (let typed = 1; ; typed++) {
    const destination = destinationAt(candidate, await prompts.askPin(candidate, { namesake, again: typed > 1 }));
    const error = await tryLogin(destination, stop);
    if (!error) return destination;
    if (error.code !== 'WRONG_PIN' || typed === MAX_TYPED_PINS) throw error;
  }
}

function destinationAt({ host, port }: Candidate, pin: string): Destination {
  return { network, host, port, pin };
}

/** Resolves with the reason that a handshake failed, if it did. Nothing but the handshake is sent. */
async function tryLogin(destination: Destination, signal: AbortSignal): Promise<TransportError | undefined> {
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
