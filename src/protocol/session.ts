import { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { TackcastError } from '../base/errors.ts';
import type { Millis } from '../base/units.ts';
import type { AudioPacket } from '../media/frame.ts';
import { Channel, chunksOf } from './chunks.ts';
import { type ControlBody, type ControlType, encodeControl } from './control-messages.ts';
import { MessageReader } from './message-reader.ts';
import { Goodbye, type GoodbyeDetails } from './outage.ts';
import type { VideoMessage } from './video-messages.ts';

/** How long a goodbye may take to be acknowledged. */
const CLOSE_TIMEOUT: Millis = 1000;
/** Answers wait for a peer that asks and does not read. The largest that is ever due is a trial's worst frames. */
const MAX_UNSENT = { bytes: 64 * 1024 * 1024, messages: 10_000 } as const;

/** What may travel on another carrier than the session's own stream. */
export type MediaEvents = {
  video: [message: VideoMessage];
  audio: [packet: AudioPacket];
  filler: [bytes: number];
};

type SessionEvents = { [T in ControlType]: [body: ControlBody<T>] } & MediaEvents;

/** Gives the next chunk to send, or nothing for now. */
export type ChunkSupply = () => Buffer | undefined;

/** A reliable carrier's sending end. It takes chunks only as fast as it can send them. */
export interface Pipe {
  /** Sets where chunks come from. */
  supply(supply: ChunkSupply | undefined): void;
  /** Says that the supply has more. */
  pull(): void;
}

/** Typed messages over a reliable stream. Control messages go at once; bulk is pulled only as the stream has room. */
export class Session<Stream extends Duplex = Duplex> extends EventEmitter<SessionEvents> implements Pipe {
  readonly stream: Stream;
  /** Aborts when the peer has nothing more to say. Its reason is an `Error` that says why. */
  readonly ended: AbortSignal;
  readonly #end = new AbortController();
  readonly #messages = new MessageReader(this);
  #supply: ChunkSupply | undefined;
  #pulling = false;
  #unsent = 0;

  constructor(stream: Stream) {
    super();
    this.stream = stream;
    this.ended = this.#end.signal;
    const left = (): void => this.#end.abort(new Error('The other device closed the connection.'));
    stream.on('error', (error) => this.#end.abort(error));
    stream.on('end', left).on('close', left);
    stream.on('data', (piece: Buffer) => this.#receive(piece));
    this.on('bye', ({ reason, ...details }) => this.#end.abort(new Goodbye(reason, details)));
  }

  send<T extends ControlType>(type: T, body: ControlBody<T>): void {
    this.write(Channel.control, encodeControl(type, body));
  }

  /** Sends a whole message now, ahead of the supply. */
  write(channel: Channel, message: Buffer): void {
    if (this.stream.writableLength > MAX_UNSENT.bytes || this.#unsent > MAX_UNSENT.messages)
      this.stream.destroy(new Error('The other device does not read what it has asked for.'));
    if (!this.stream.writable) return;
    this.#unsent++;
    this.stream.write(Buffer.concat(chunksOf(channel, message)), () => {
      this.#unsent--;
      this.pull();
    });
  }

  /** The next message of this type. Rejects if the session ends or `timeout` passes first. */
  next<T extends ControlType>(type: T, timeout?: Millis): Promise<ControlBody<T>> {
    const emitter = this as EventEmitter;
    return new Promise((resolve, reject) => {
      const settle = (outcome: () => void): void => {
        clearTimeout(timer);
        emitter.off(type, onMessage);
        this.ended.removeEventListener('abort', onEnd);
        outcome();
      };
      const onMessage = (body: ControlBody<T>): void => settle(() => resolve(body));
      const onEnd = (): void => settle(() => reject(this.ended.reason));
      const onTimeout = (): void =>
        settle(() =>
          reject(new TackcastError('SETUP_TIMEOUT', `The other device did not send its "${type}" in time.`)),
        );
      const timer = timeout === undefined ? undefined : setTimeout(onTimeout, timeout);
      emitter.on(type, onMessage);
      this.ended.addEventListener('abort', onEnd);
      if (this.ended.aborted) onEnd();
    });
  }

  supply(supply: ChunkSupply | undefined): void {
    this.#supply = supply;
    this.pull();
  }

  readonly pull = (): void => {
    if (this.#pulling) return;
    this.#pulling = true;
    while (this.stream.writable && this.stream.writableLength === 0) {
      const chunk = this.#supply?.();
      if (!chunk) break;
      this.stream.write(chunk, this.pull);
    }
    this.#pulling = false;
  };

  /** Leaves, telling the peer `reason` if there is one. Resolves when the stream has closed. */
  async close(reason?: string, { returning, summary, complete, newPin }: GoodbyeDetails = {}): Promise<void> {
    const { stream } = this;
    this.#supply = undefined;
    if (reason !== undefined && !this.ended.aborted)
      this.send('bye', {
        reason,
        returning: returning || undefined,
        summary,
        complete: complete || undefined,
        newPin: newPin || undefined,
      });
    this.#end.abort(new Goodbye(reason ?? 'The session was closed.', { returning }));
    if (stream.closed) return;
    const timer = setTimeout(() => stream.destroy(), CLOSE_TIMEOUT);
    await new Promise((closed) => stream.end().once('close', closed));
    clearTimeout(timer);
  }

  /** Leaves because of something that the peer sent. */
  fail(error: unknown): void {
    if (!this.ended.aborted) void this.close(`The session broke down: ${(error as Error).message}.`);
  }

  #receive(piece: Buffer): void {
    try {
      if (!this.ended.aborted) this.#messages.push(piece);
    } catch (error) {
      this.fail(error);
    }
  }
}
