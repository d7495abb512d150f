import { randomInt } from 'node:crypto';
import { plainAddress } from '../base/address.ts';
import type { Log } from '../base/log.ts';
import type { Millis } from '../base/units.ts';
import type { Ports } from '../carriers/carrier.ts';
import { isLoopback } from '../net/addresses.ts';
import type { Network } from '../net/network.ts';
import { portProblem } from '../net/ports.ts';
import { credentialFrom } from '../pairing/credential.ts';
import { orReport, type Pairings } from '../pairing/pairings.ts';
import { type ListenOptions, LONGEST_IDLE_TIMEOUT, listenWith, type TackStream } from '../transport/internal.ts';
import { LockoutNotice } from './lockout-notice.ts';
import { Room } from './room.ts';

/** A free UDP port may be taken on TCP. */
const FREE_PORT_TRIES = 10;
/** Each kind of refusal is logged this seldom, so strangers cannot fill the disk. */
const REFUSAL_LOG_SPACING: Millis = 10_000;

export interface ListenerOptions {
  network: Network;
  /** Default: every address. */
  bind?: string | undefined;
  port: number;
  /** Default: six random digits. */
  pin?: string | undefined;
  /** Without it, no sender is remembered. */
  pairings?: Pairings | undefined;
  /** For a shared room: `pairings` gives only the id, and the PIN changes after each projection. It does not go with `pin`. */
  room?: boolean | undefined;
  log: Log;
}

export interface PairingObserver {
  onPaired(sender: string, again: boolean): void;
  onProblem(message: string): void;
}

export function randomPin(): string {
  return String(randomInt(1_000_000)).padStart(6, '0');
}

/** The receiver's port, and who may pass its handshake: whoever has the PIN, or has been paired. */
export class Listener {
  /** Set by `open`. */
  ports!: Ports;
  readonly room: Room | undefined;
  readonly #options: ListenerOptions;
  readonly #observer: PairingObserver;
  readonly #refusalLoggedAt = new Map<string, Millis>();
  #pin: string;
  readonly #lockout = new LockoutNotice();
  #problem: string | undefined;

  private constructor(options: ListenerOptions, observer: PairingObserver) {
    this.#options = options;
    this.#observer = observer;
    this.room = options.room ? new Room(randomPin) : undefined;
    this.#pin = this.room?.pin ?? options.pin ?? randomPin();
  }

  static async open(options: ListenerOptions, observer: PairingObserver): Promise<Listener> {
    const listener = new Listener(options, observer);
    listener.ports = await openPorts(options.network, {
      host: options.bind,
      port: options.port,
      pin: listener.#pin,
      // The sender's own timeout then applies. A trial's outlasts the trial, so that an outage ends no arm early.
      idleTimeoutMs: LONGEST_IDLE_TIMEOUT,
      // One projects. The rest are being told that it is busy, or have not said who they are yet.
      maxConnections: 32,
      maxConnectionsPerAddress: 8,
      secretOf: (identity) =>
        listener.room?.secretOf(identity) ??
        listener.#usePairings((pairings) => pairings.list().find((each) => each.identity === identity)?.secret),
      reservedPin: (address) => listener.room?.reservedPin(address),
    });
    listener.ports.udp.on('refused', (reason, { address }) => listener.#onRefused(reason, address));
    // A pairing file that cannot be read is told of before any sender finds out.
    listener.#usePairings((pairings) => pairings.list());
    return listener;
  }

  get pin(): string {
    return this.#pin;
  }

  /** An address that has lately been turned away for too many wrong PINs. */
  get lockedOut(): string | null {
    return this.#lockout.address(performance.now());
  }

  get id(): string | undefined {
    return this.#options.pairings?.id;
  }

  /** Takes up the room's new PIN. The wrong guesses still count, or each projection would bring a guesser more. */
  followRoom(): void {
    this.#pin = this.room?.pin ?? this.#pin;
    this.ports.udp.setPin(this.#pin);
  }

  /** Forgets the wrong guesses. A PIN that was random is replaced, which makes them worthless. */
  resumePairing(): void {
    this.room?.replacePin();
    this.#pin = this.room?.pin ?? this.#options.pin ?? randomPin();
    this.#lockout.clear();
    this.ports.udp.resumePairing(this.#pin);
    this.#options.log('pairingResumed');
  }

  /** Returns the receiver's id, if the sender is now remembered. */
  pair(stream: TackStream, id: string, name: string): string | undefined {
    // Only the PIN pairs. A device that is remembered cannot give itself more names, or take another's.
    if (stream.identity !== undefined) return undefined;
    return this.#usePairings((pairings) => {
      const known = pairings.list().some((each) => each.id === id);
      pairings.remember({ id, name, ...credentialFrom(stream), pairedAt: new Date().toISOString() });
      this.#options.log('paired', { sender: name });
      this.#observer.onPaired(name, known);
      return pairings.id;
    });
  }

  async close(): Promise<void> {
    this.ports.tcp?.close();
    await this.ports.udp.close();
  }

  #onRefused(reason: string, address: string): void {
    const now = performance.now();
    if (reason === 'guesses') this.#lockout.onTurnedAway(plainAddress(address), now);
    // That is how a health check, or `doctor`, asks whether it is running.
    if (reason === 'identity' && isLoopback(address)) return;
    if (now < (this.#refusalLoggedAt.get(reason) ?? Number.NEGATIVE_INFINITY) + REFUSAL_LOG_SPACING) return;
    this.#refusalLoggedAt.set(reason, now);
    this.#options.log('refused', { reason, address });
  }

  /** Strangers can bring a problem about, so the same one is told once. */
  #usePairings<T>(use: (pairings: Pairings) => T): T | undefined {
    const { pairings, log } = this.#options;
    if (this.room) return undefined;
    const report = (message: string): void => {
      if (message === this.#problem) return;
      this.#problem = message;
      log('warning', { message });
      this.#observer.onProblem(message);
    };
    return pairings && orReport(() => use(pairings), report);
  }
}

/** Opens one port number for UDP and TCP, so that a firewall needs one rule. */
async function openPorts(network: Network, options: ListenOptions, tries = FREE_PORT_TRIES): Promise<Ports> {
  const udp = await listenWith(network.bindUdp, options);
  try {
    const tcp = await network.tcp?.listen(udp.port, udp.address().address);
    tcp?.on('error', () => {});
    tcp?.on('connection', (socket) => {
      socket.on('error', () => {});
      // Any other listener is a carrier that a sender with the PIN has asked for.
      if (tcp.listenerCount('connection') === 1) socket.destroy();
    });
    return { udp, tcp };
  } catch (cause) {
    await udp.close();
    if (options.port === 0 && tries > 1) return openPorts(network, options, tries - 1);
    throw new Error(
      `TCP port ${udp.port} ${portProblem(cause)}. Stop the program that has it, or choose another port.`,
      {
        cause,
      },
    );
  }
}
