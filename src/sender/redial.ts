import { isLoopback } from '../net/addresses.ts';
import { browse, SEARCH_TIME } from '../net/discovery/browse.ts';
import { isOutage } from '../protocol/outage.ts';
import { type Destination, type DialOptions, dial } from '../protocol/session-setup.ts';
import type { TackStream } from '../transport/internal.ts';

/**
 * One try to reach a receiver again: where it was, and wherever it now says that it is. Only the secret tells the true
 * one, so every address is tried at once, and a refusal counts only when none has answered. `pin` is the one
 * that the user gave, for a receiver that has restarted with the same PIN and no memory.
 */
export async function redial(
  destination: Destination & { name: string },
  pin: string | undefined,
  options: DialOptions & { signal: AbortSignal },
): Promise<TackStream> {
  const id = destination.receiverId;
  const won = new AbortController();
  const signal = AbortSignal.any([options.signal, won.signal]);
  const dialling = { ...options, signal, timeoutMs: SEARCH_TIME };
  let winner: TackStream | undefined;
  const errors: unknown[] = [];
  const attempt = (stream: Promise<TackStream>): Promise<void> =>
    stream.then(
      (opened) => {
        if (winner) opened.destroy();
        winner ??= opened;
        won.abort();
      },
      (error: unknown) => void errors.push(error),
    );

  const attempts = [attempt(dialWhereItWas(destination, pin, dialling))];
  if (id && !destination.emulated && !isLoopback(destination.host)) {
    await browse(SEARCH_TIME, signal, ({ id: claimed, name, host, port }) => {
      // Receivers that share a pairing folder, or a cloned disk, have one id and may be in different rooms.
      if (claimed === id && name === destination.name && (host !== destination.host || port !== destination.port))
        attempts.push(attempt(dial({ ...destination, host, port }, dialling)));
    });
  }
  await Promise.all(attempts);
  if (!winner) throw errors.find((error) => !isOutage(error)) ?? errors[0];
  return winner;
}

async function dialWhereItWas(
  destination: Destination,
  pin: string | undefined,
  options: DialOptions,
): Promise<TackStream> {
  try {
    return await dial(destination, options);
  } catch (error) {
    if (pin === undefined || (error as { code?: string }).code !== 'UNKNOWN_IDENTITY') throw error;
    return dial({ ...destination, pin, identity: undefined }, options);
  }
}
