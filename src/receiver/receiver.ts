import { randomInt } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SourceInfo } from '../media/frame.ts';
import { checkRecordingPath } from '../media/recorder.ts';
import { hearSender, type TackSession } from '../session/greeting.ts';
import type { Log } from '../session/log.ts';
import type { Network } from '../session/network.ts';
import { DEFAULT_PORT } from '../session/ports.ts';
import { Session } from '../session/session.ts';
import { LONGEST_IDLE_TIMEOUT } from '../transport/handshake/offer.ts';
import type { TackServer } from '../transport/index.ts';
import { formatAddress } from '../transport/io/resolve.ts';
import type { Millis } from '../transport/units.ts';
import { reachableAddress } from './addresses.ts';
import { Guest, type House } from './guest.ts';
import type { Ports } from './inlets.ts';
import { openPorts } from './ports.ts';
import type { ProjectionResult } from './projection.ts';
import { Audience } from './web/audience.ts';
import type { Invitation } from './web/protocol.ts';

/** A sender that has been silent this long, three keep-alives, gives way to a new one. */
const DEAD_AFTER: Millis = 1500;
/** How often the invitation is checked for a new address or a pause in pairing. */
const REFRESH: Millis = 1000;
/** How long the screen says that an address has run out of guesses, after it last tried. */
const LOCKOUT_NOTICE: Millis = 300_000;
/** A refused address is logged this seldom, so strangers cannot fill the disk. */
const REFUSAL_LOG_SPACING: Millis = 10_000;

export interface ReceiverOptions {
  network: Network;
  name: string;
  /** Default: every address. */
  bind?: string | undefined;
  port: number;
  /** Default: six random digits. */
  pin?: string | undefined;
  buffer: Millis | 'auto';
  record?: string | undefined;
  log: Log;
}

interface ReceiverEvents {
  invitation: [invitation: Invitation];
  projecting: [sender: string, source: SourceInfo, transport: string];
  projected: [result: ProjectionResult];
  measured: [sender: string, goodputMbps: number];
  warning: [error: Error];
}

export function randomPin(): string {
  return String(randomInt(1_000_000)).padStart(6, '0');
}

/** Takes one sender at a time, for as long as it runs. */
export class Receiver extends EventEmitter<ReceiverEvents> {
  readonly audience = new Audience();
  readonly #options: ReceiverOptions;
  readonly #server: TackServer;
  readonly #house: House;
  readonly #refresher = setInterval(() => this.#refresh(), REFRESH);
  #pin: string;
  #invitation: Invitation;
  #guest: Guest | undefined;
  #refusalLoggedAt: Millis = Number.NEGATIVE_INFINITY;
  #lockedOut: { address: string; at: Millis } | undefined;
  #closing = false;

  private constructor(options: ReceiverOptions, ports: Ports, pin: string) {
    super();
    const { name, buffer, record, log } = options;
    const server = ports.udp;
    this.#house = {
      ...{ name, buffer, record, log, ports, audience: this.audience, lastTrial: undefined },
      onProjecting: (...what) => this.emit('projecting', ...what),
      onProjected: (result) => this.emit('projected', result),
      onMeasured: (...what) => this.emit('measured', ...what),
      onWarning: (error) => {
        log('warning', { message: error.message });
        this.emit('warning', error);
      },
    };
    this.#options = options;
    this.#server = server;
    this.#pin = pin;
    this.#invitation = this.#currentInvitation();
    this.audience.invite(this.#invitation);
    this.audience.onResumePairing = () => this.resumePairing();
    server.on('stream', (stream) => void this.#admit(new Session(stream)));
    server.on('refused', (reason, { address }) => {
      if (reason === 'guesses') this.#lockedOut = { address: address.replace(/^::ffff:/, ''), at: performance.now() };
      if (performance.now() - this.#refusalLoggedAt < REFUSAL_LOG_SPACING) return;
      this.#refusalLoggedAt = performance.now();
      options.log('refused', { reason, address });
    });
    options.log('listening', { name: options.name, port: server.port, ...server.socketInfo });
  }

  static async start(options: ReceiverOptions): Promise<Receiver> {
    if (options.record !== undefined) checkRecordingPath(options.record);
    const pin = options.pin ?? randomPin();
    // The sender's own timeout then applies. A trial's outlasts the trial, so that an outage ends no arm early.
    return new Receiver(
      options,
      await openPorts(options.network, {
        host: options.bind,
        port: options.port,
        pin,
        idleTimeoutMs: LONGEST_IDLE_TIMEOUT,
      }),
      pin,
    );
  }

  get port(): number {
    return this.#server.port;
  }

  get invitation(): Invitation {
    return this.#invitation;
  }

  /** Forgets the wrong guesses. A PIN that was random is replaced, which makes them worthless. */
  resumePairing(): void {
    this.#pin = this.#options.pin ?? randomPin();
    this.#lockedOut = undefined;
    this.#server.resumePairing(this.#pin);
    this.#options.log('pairingResumed');
    this.#refresh();
  }

  /** Resolves when the present sender, if any, has left by itself. */
  async vacated(): Promise<void> {
    await this.#guest?.gone;
  }

  /** Ends any projection, completes its log and recording, and frees the port. */
  async close(): Promise<void> {
    this.#closing = true;
    clearInterval(this.#refresher);
    await this.#guest?.dismiss('The receiver was stopped.');
    this.#house.ports.tcp?.close();
    await this.#server.close();
  }

  async #admit(session: TackSession): Promise<void> {
    try {
      const name = await hearSender(session);
      const deadline = performance.now() + DEAD_AFTER + 200;
      while (this.#guest) await this.#waitForRoom(this.#guest, deadline);
      session.ended.throwIfAborted();
      if (this.#closing) throw new Error('The receiver was stopped.');
      const guest = new Guest(session, name, this.#house);
      this.#guest = guest;
      await guest.gone;
      this.#guest = undefined;
    } catch (error) {
      await session.close((error as Error).message);
    }
  }

  /** Gives the present guest a moment to leave or to prove dead. Rejects if it is still alive at `deadline`. */
  async #waitForRoom(guest: Guest, deadline: Millis): Promise<void> {
    if (!guest.playingOut && guest.session.stream.stats().silenceMs >= DEAD_AFTER)
      await guest.dismiss('The sender went silent, and another took its place.');
    else if (performance.now() < deadline) await sleep(20);
    else throw new Error(`${this.#options.name} is busy: ${guest.name} is using it. Try again when that has finished.`);
  }

  #refresh(): void {
    const invitation = this.#currentInvitation();
    if (JSON.stringify(invitation) === JSON.stringify(this.#invitation)) return;
    if (invitation.paused && !this.#invitation.paused) this.#options.log('pairingPaused');
    this.#invitation = invitation;
    this.audience.invite(invitation);
    this.emit('invitation', invitation);
  }

  #currentInvitation(): Invitation {
    const { address: bound, port } = this.#server.address();
    const host = bound === '::' || bound === '0.0.0.0' ? reachableAddress(networkInterfaces()) : bound;
    const address = port === DEFAULT_PORT ? host : formatAddress(host, port);
    const pin = this.#pin;
    const command = `tackcast send screen --to ${address} --pin ${pin}`;
    const lockedOut =
      this.#lockedOut && performance.now() - this.#lockedOut.at < LOCKOUT_NOTICE ? this.#lockedOut.address : null;
    return { name: this.#options.name, address, pin, command, paused: this.#server.pairingPaused, lockedOut };
  }
}
