import { randomInt } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, plainAddress } from '../base/address.ts';
import type { Log } from '../base/log.ts';
import type { Millis } from '../base/units.ts';
import type { Ports } from '../carriers/media-receiver.ts';
import type { SourceInfo } from '../media/frame.ts';
import { isEveryAddress, isLoopback, reachableAddress } from '../net/addresses.ts';
import type { Network } from '../net/network.ts';
import { DEFAULT_PORT } from '../net/ports.ts';
import { credentialFrom } from '../pairing/credential.ts';
import { orReport, type Pairings } from '../pairing/pairings.ts';
import { Goodbye, isOutage } from '../protocol/outage.ts';
import { RECONNECT_SECONDS } from '../protocol/reconnect-timeouts.ts';
import { Session } from '../protocol/session.ts';
import { type Hello, receiveHello, type TackSession } from '../protocol/session-setup.ts';
import type { TackServer } from '../transport/internal.ts';
import { LONGEST_IDLE_TIMEOUT } from '../transport/internal.ts';
import { type House, SenderConnection } from './inputs/sender-connection.ts';
import type { JoinInfo, Watching } from './outputs/page-protocol.ts';
import { checkRecordingPath } from './outputs/recorder.ts';
import { ViewerHub } from './outputs/viewer-hub.ts';
import { openPorts } from './ports.ts';
import type { ProjectionResult } from './projection.ts';

/** A sender that has been silent this long, three keep-alives, gives way to a new one. */
const DEAD_AFTER: Millis = 1500;
/** How often the invitation is checked for a new address or a pause in pairing. */
const REFRESH: Millis = 1000;
/** How long the screen says that an address has run out of guesses, after it last tried. */
const LOCKOUT_NOTICE: Millis = 300_000;
/** Each kind of refusal is logged this seldom, so strangers cannot fill the disk. */
const REFUSAL_LOG_SPACING: Millis = 10_000;
/** One projects. The rest are being told that it is busy, or have not said who they are yet. */
const MAX_CONNECTIONS = { maxConnections: 32, maxConnectionsPerAddress: 8 } as const;
const STOPPED = 'The receiver was stopped.';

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
  /** Seconds to wait for a sender that has gone silent. */
  reconnect?: number | undefined;
  /** Without it, no sender is remembered. */
  pairings?: Pairings | undefined;
  log: Log;
}

interface ReceiverEvents {
  joinInfo: [joinInfo: JoinInfo];
  projecting: [sender: string, source: SourceInfo, transport: string];
  projected: [result: ProjectionResult];
  measured: [sender: string, goodputMbps: number];
  pairingResumed: [];
  paired: [sender: string, again: boolean];
  away: [sender: string, away: boolean];
  /** Something that it works without. */
  problem: [message: string];
  warning: [error: Error];
}

export function randomPin(): string {
  return String(randomInt(1_000_000)).padStart(6, '0');
}

/** Takes one sender at a time, for as long as it runs. */
export class Receiver extends EventEmitter<ReceiverEvents> {
  readonly viewers = new ViewerHub();
  readonly #options: ReceiverOptions;
  readonly #server: TackServer;
  readonly #house: House;
  readonly #refresher = setInterval(() => this.#refresh(), REFRESH);
  #pin: string;
  #joinInfo: JoinInfo;
  #guest: SenderConnection | undefined;
  readonly #refusalLoggedAt = new Map<string, Millis>();
  #lockedOut: { address: string; at: Millis } | undefined;
  #watch: ((host: string) => Watching) | undefined;
  #problem: string | undefined;
  #closing: { returning: boolean } | undefined;

  private constructor(options: ReceiverOptions, ports: Ports, pin: string) {
    super();
    const { name, buffer, record, log } = options;
    const server = ports.udp;
    this.#house = {
      ...{ name, buffer, record, log, ports, viewers: this.viewers, lastTrial: undefined, projection: undefined },
      reconnectTimeout: 1000 * (options.reconnect ?? RECONNECT_SECONDS.receiver),
      pair: (...who) => this.#pair(...who),
      onAway: (...what) => this.emit('away', ...what),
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
    this.#joinInfo = this.#currentJoinInfo();
    this.viewers.showJoinInfo(this.#joinInfo);
    this.viewers.onResumePairing = () => this.resumePairing();
    server.on('stream', (stream) => void this.#admit(new Session(stream)));
    server.on('refused', (reason, { address }) => {
      if (reason === 'guesses') this.#lockedOut = { address: plainAddress(address), at: performance.now() };
      // That is how a health check, or `doctor`, asks whether it is running.
      if (reason === 'identity' && isLoopback(address)) return;
      if (performance.now() < (this.#refusalLoggedAt.get(reason) ?? Number.NEGATIVE_INFINITY) + REFUSAL_LOG_SPACING)
        return;
      this.#refusalLoggedAt.set(reason, performance.now());
      options.log('refused', { reason, address });
    });
    options.log('listening', { name: options.name, port: server.port, ...server.socketInfo });
  }

  static async start(options: ReceiverOptions): Promise<Receiver> {
    if (options.record !== undefined) checkRecordingPath(options.record);
    const pin = options.pin ?? randomPin();
    let receiver: Receiver | undefined;
    // The sender's own timeout then applies. A trial's outlasts the trial, so that an outage ends no arm early.
    const ports = await openPorts(options.network, {
      ...{ host: options.bind, port: options.port, pin, idleTimeoutMs: LONGEST_IDLE_TIMEOUT },
      ...MAX_CONNECTIONS,
      secretOf: (identity) => (receiver ? receiver.#secretOf(identity) : undefined),
    });
    receiver = new Receiver(options, ports, pin);
    return receiver;
  }

  get port(): number {
    return this.#server.port;
  }

  /** The address that it listens on. */
  get bound(): string {
    return this.#server.address().address;
  }

  /** The address that another device should use. */
  get host(): string {
    return isEveryAddress(this.bound) ? reachableAddress() : this.bound;
  }

  get joinInfo(): JoinInfo {
    return this.#joinInfo;
  }

  /** Adds to the invitation how other devices can watch. */
  offerWatching(describe: (host: string) => Watching): void {
    this.#watch = describe;
    this.#joinInfo = this.#currentJoinInfo();
    this.viewers.showJoinInfo(this.#joinInfo);
  }

  /** Tells of a pairing file that cannot be read, before any sender finds out. */
  checkPairings(): void {
    this.#usePairings((pairings) => pairings.list());
  }

  /** Forgets the wrong guesses. A PIN that was random is replaced, which makes them worthless. */
  resumePairing(): void {
    this.#pin = this.#options.pin ?? randomPin();
    this.#lockedOut = undefined;
    this.#server.resumePairing(this.#pin);
    this.#options.log('pairingResumed');
    this.emit('pairingResumed');
    this.#refresh();
  }

  /** Resolves when the present sender, if any, has left by itself. */
  async vacated(): Promise<void> {
    await this.#guest?.gone;
  }

  /** Ends any projection, completes its log and recording, and frees the port. `returning` asks the sender to wait for it. */
  async close(returning = false): Promise<void> {
    this.#closing = { returning };
    clearInterval(this.#refresher);
    this.#house.projection?.cut(new Error(STOPPED));
    await Promise.all([this.#guest?.dismiss(STOPPED, returning), this.#house.projection?.finished]);
    this.#house.ports.tcp?.close();
    await this.#server.close();
  }

  async #admit(session: TackSession): Promise<void> {
    try {
      const hello = await receiveHello(session);
      if (hello.pairedWith && hello.pairedWith === this.#options.pairings?.id)
        throw new Error(`${this.#options.name} has forgotten this device. Project again, with its PIN.`);
      const deadline = performance.now() + DEAD_AFTER + 200;
      while (this.#guest) await this.#makeRoom(this.#guest, hello, deadline);
      session.ended.throwIfAborted();
      if (this.#closing) throw new Error(STOPPED);
      const guest = new SenderConnection(session, hello, this.#house);
      this.#guest = guest;
      await guest.gone;
      this.#guest = undefined;
    } catch (error) {
      await session.close((error as Error).message, this.#closing?.returning || isOutage(error) || undefined);
    }
  }

  /** Gives the present guest a moment to leave or to prove dead. Rejects if it is still alive at `deadline`. */
  async #makeRoom(guest: SenderConnection, hello: Hello, deadline: Millis): Promise<void> {
    const dead = !guest.playingOut && guest.session.stream.stats().silenceMs >= DEAD_AFTER;
    if (hello.takeOver) await guest.dismiss(`${hello.name} has taken over ${this.#options.name}.`);
    else if (dead || guest.isResumedBy(hello)) await guest.drop();
    else if (performance.now() < deadline) await sleep(20);
    else
      throw new Goodbye(
        `${this.#options.name} is busy: ${guest.name} is using it. Try again when that has finished, or project with --take-over.`,
        // A measurement is soon over, and a sender that is on its way back tries again.
        hello.resume !== undefined && !guest.projects,
      );
  }

  #secretOf(identity: string): string | undefined {
    return this.#usePairings((pairings) => pairings.list().find((each) => each.identity === identity)?.secret);
  }

  #pair(session: TackSession, id: string, name: string): string | undefined {
    // Only the PIN pairs. A device that is remembered cannot give itself more names, or take another's.
    if (session.stream.identity !== undefined) return undefined;
    return this.#usePairings((pairings) => {
      const known = pairings.list().some((each) => each.id === id);
      pairings.remember({ id, name, ...credentialFrom(session.stream), pairedAt: new Date().toISOString() });
      this.#options.log('paired', { sender: name });
      this.emit('paired', name, known);
      return pairings.id;
    });
  }

  /** Strangers can bring a problem about, so the same one is told once. */
  #usePairings<T>(use: (pairings: Pairings) => T): T | undefined {
    const { pairings, log } = this.#options;
    const report = (message: string): void => {
      if (message === this.#problem) return;
      this.#problem = message;
      log('warning', { message });
      this.emit('problem', message);
    };
    return pairings && orReport(() => use(pairings), report);
  }

  #refresh(): void {
    const joinInfo = this.#currentJoinInfo();
    if (JSON.stringify(joinInfo) === JSON.stringify(this.#joinInfo)) return;
    if (joinInfo.paused && !this.#joinInfo.paused) this.#options.log('pairingPaused');
    this.#joinInfo = joinInfo;
    this.viewers.showJoinInfo(joinInfo);
    this.emit('joinInfo', joinInfo);
  }

  #currentJoinInfo(): JoinInfo {
    const { host, port } = this;
    const address = port === DEFAULT_PORT ? host : formatAddress(host, port);
    const pin = this.#pin;
    const command = `tackcast send screen --to ${address} --pin ${pin}`;
    const lockedOut =
      this.#lockedOut && performance.now() - this.#lockedOut.at < LOCKOUT_NOTICE ? this.#lockedOut.address : null;
    return {
      name: this.#options.name,
      address,
      pin,
      command,
      paused: this.#server.pairingPaused,
      lockedOut,
      watch: this.#watch?.(host),
    };
  }
}
