import { randomInt } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_LIMIT } from '../media/format.ts';
import type { SourceInfo } from '../media/frame.ts';
import { checkRecordingPath } from '../media/recorder.ts';
import type { ClockSync } from '../session/clock-sync.ts';
import { hearSender, measureClock, type TackSession } from '../session/greeting.ts';
import type { Log } from '../session/log.ts';
import { answerPerf } from '../session/perf.ts';
import { DEFAULT_PORT } from '../session/ports.ts';
import { Session } from '../session/session.ts';
import { listen, type TackServer } from '../transport/index.ts';
import { formatAddress } from '../transport/io/resolve.ts';
import type { Millis } from '../transport/units.ts';
import { reachableAddress } from './addresses.ts';
import { Projection, type ProjectionResult } from './projection.ts';
import { Audience } from './web/audience.ts';
import type { Invitation } from './web/protocol.ts';

/** A sender that has been silent this long, three keep-alives, gives way to a new one. */
const DEAD_AFTER: Millis = 1500;
/** How often the invitation is checked for a new address or a pause in pairing. */
const REFRESH: Millis = 1000;
/** A refused address is logged this seldom, so strangers cannot fill the disk. */
const REFUSAL_LOG_SPACING: Millis = 10_000;

export interface ReceiverOptions {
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
  projecting: [sender: string, source: SourceInfo];
  projected: [result: ProjectionResult];
  measured: [sender: string, goodputMbps: number];
  warning: [error: Error];
}

/** The sender that has the receiver, from its welcome to its leaving. */
interface Guest {
  session: TackSession;
  name: string;
  projection: Projection | undefined;
  /** Resolves when it has left, and its log and recording are complete. */
  gone: Promise<void>;
}

export function randomPin(): string {
  return String(randomInt(1_000_000)).padStart(6, '0');
}

/** Takes one sender at a time, for as long as it runs. */
export class Receiver extends EventEmitter<ReceiverEvents> {
  readonly audience = new Audience();
  readonly #options: ReceiverOptions;
  readonly #server: TackServer;
  readonly #refresher = setInterval(() => this.#refresh(), REFRESH);
  #pin: string;
  #invitation: Invitation;
  #guest: Guest | undefined;
  #refusalLoggedAt: Millis = Number.NEGATIVE_INFINITY;
  #closing = false;

  private constructor(options: ReceiverOptions, server: TackServer, pin: string) {
    super();
    this.#options = options;
    this.#server = server;
    this.#pin = pin;
    this.#invitation = this.#currentInvitation();
    this.audience.invite(this.#invitation);
    this.audience.onResumePairing = () => this.resumePairing();
    server.on('stream', (stream) => void this.#admit(new Session(stream)));
    server.on('refused', (reason, { address }) => {
      if (performance.now() - this.#refusalLoggedAt < REFUSAL_LOG_SPACING) return;
      this.#refusalLoggedAt = performance.now();
      options.log('refused', { reason, address });
    });
    options.log('listening', { name: options.name, port: server.port, ...server.socketInfo });
  }

  static async start(options: ReceiverOptions): Promise<Receiver> {
    if (options.record !== undefined) checkRecordingPath(options.record);
    const pin = options.pin ?? randomPin();
    return new Receiver(options, await listen({ host: options.bind, port: options.port, pin }), pin);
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
    this.#server.resumePairing(this.#pin);
    this.#options.log('pairingResumed');
    this.#refresh();
  }

  /** Ends any projection, completes its log and recording, and frees the port. */
  async close(): Promise<void> {
    this.#closing = true;
    clearInterval(this.#refresher);
    await this.#dismiss('The receiver was stopped.');
    await this.#server.close();
  }

  async #admit(session: TackSession): Promise<void> {
    try {
      const name = await hearSender(session);
      const deadline = performance.now() + DEAD_AFTER + 200;
      while (this.#guest) await this.#waitForRoom(this.#guest, deadline);
      session.ended.throwIfAborted();
      if (this.#closing) throw new Error('The receiver was stopped.');
      const guest: Guest = { session, name, projection: undefined, gone: Promise.resolve() };
      this.#guest = guest;
      guest.gone = this.#host(guest);
    } catch (error) {
      await session.close((error as Error).message);
    }
  }

  /** Gives the present guest a moment to leave or to prove dead. Rejects if it is still alive at `deadline`. */
  async #waitForRoom({ session, name }: Guest, deadline: Millis): Promise<void> {
    if (session.stream.stats().silenceMs >= DEAD_AFTER)
      return this.#dismiss('The sender went silent, and another took its place.');
    if (performance.now() < deadline) return sleep(50);
    throw new Error(`${this.#options.name} is busy: ${name} is using it. Try again when that has finished.`);
  }

  async #dismiss(reason: string): Promise<void> {
    const guest = this.#guest;
    guest?.projection?.cut(new Error(reason));
    await Promise.all([guest?.session.close(reason), guest?.gone]);
  }

  async #host(guest: Guest): Promise<void> {
    const { session, name } = guest;
    const { log } = this.#options;
    log('connection', { sender: name, address: session.stream.remoteAddress });
    // Each request starts inside its event, since its first data may be in the same read.
    let work: Promise<void> | undefined;
    const begin = (start: () => Promise<void>): void => {
      if (work) throw new Error('the sender asked for two things at once');
      work = start()
        .catch(() => {})
        .finally(() => {
          work = undefined;
        });
    };
    try {
      const clock = await measureClock(session);
      session.on('project', (source) => begin(() => this.#project(guest, clock, source)));
      session.on('perf', () => begin(() => this.#measure(guest)));
      session.send('welcome', { name: this.#options.name, limit: DEFAULT_LIMIT });
      if (!session.ended.aborted) await new Promise((ended) => session.ended.addEventListener('abort', ended));
      await work;
    } catch (error) {
      void session.close((error as Error).message);
    }
    log('disconnection', { sender: name, reason: (session.ended.reason as Error).message });
    this.#guest = undefined;
    await session.close();
  }

  async #project(guest: Guest, clock: ClockSync, source: SourceInfo): Promise<void> {
    const { buffer, record, log } = this.#options;
    const { session, name: sender } = guest;
    const onWarning = (error: Error): void => {
      log('warning', { message: error.message });
      this.emit('warning', error);
    };
    guest.projection = new Projection({
      session,
      clock,
      sender,
      source,
      buffer,
      record,
      audience: this.audience,
      log,
      onWarning,
    });
    this.emit('projecting', sender, source);
    const result = await guest.projection.finished;
    session.send('summary', { summary: result.summary });
    this.emit('projected', result);
  }

  async #measure({ session, name }: Guest): Promise<void> {
    const goodputMbps = await answerPerf(session);
    this.#options.log('perf', { sender: name, goodputMbps });
    this.emit('measured', name, goodputMbps);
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
    return { name: this.#options.name, address, pin, command, paused: this.#server.pairingPaused };
  }
}
