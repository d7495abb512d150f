import { EventEmitter, once } from 'node:events';
import { Alarm } from '../base/alarm.ts';
import type { Log } from '../base/log.ts';
import type { Millis } from '../base/units.ts';
import type { Goodbye } from '../protocol/outage.ts';
import type { IncomingStream } from './inputs/incoming-stream.ts';
import { type Claimant, type PlayRequest, ReceiverLifeCycle } from './life-cycle.ts';
import type { Sink } from './outputs/sink.ts';
import { Projection, type ProjectionResult } from './projection.ts';

export interface SlotOptions {
  name: string;
  buffer: Millis | 'auto';
  reconnectTimeout: Millis;
  sinks: Sink[];
  log: Log;
  onProjecting(projection: Projection): void;
  /** At once, while its recording is still to be closed. It must not use the slot. */
  onEnded(projection: Projection): void;
  onProjected(result: ProjectionResult): void;
  onAway(sender: string, away: boolean): void;
}

/** The receiver shows one projection at a time, and any input may claim it. This runs `ReceiverLifeCycle` on the real clock. */
export class Slot {
  lastResult: ProjectionResult | undefined;
  readonly #options: SlotOptions;
  readonly #lifeCycle: ReceiverLifeCycle<Projection>;
  readonly #alarm = new Alarm(() => this.#poll());
  readonly #events = new EventEmitter<{ idle: [] }>();
  readonly #goodbyes = new Set<Promise<void>>();

  constructor(options: SlotOptions) {
    this.#options = options;
    this.#lifeCycle = new ReceiverLifeCycle(options.name, options.reconnectTimeout);
  }

  get holder(): Claimant | undefined {
    return this.#lifeCycle.holder;
  }

  get idle(): boolean {
    return this.#lifeCycle.idle;
  }

  get projecting(): boolean {
    return this.#lifeCycle.projecting;
  }

  claim(claimant: Claimant): void {
    this.#lifeCycle.claim(claimant, performance.now());
    this.#poll();
  }

  /** Returns whether the claimant is now projecting: the stream with that id if there is one, or else what `create` gives. */
  play(claimant: Claimant, request: PlayRequest, create: () => IncomingStream): boolean {
    const projection = this.#lifeCycle.play(claimant, request, () => this.#create(create()));
    projection?.start();
    this.#poll();
    return projection !== undefined;
  }

  leave(claimant: Claimant, reason: Error): void {
    this.#lifeCycle.leave(claimant, reason, performance.now());
    this.#poll();
  }

  /** The stream that a sender could take up under this id. */
  streamOf(id: string | undefined): IncomingStream | undefined {
    return this.#lifeCycle.playbackOf(id)?.stream;
  }

  /** `close` waits for this, so that a goodbye reaches its sender before the port is shut. */
  finishBeforeClose(goodbye: Promise<void>): void {
    this.#goodbyes.add(goodbye);
    void goodbye.finally(() => this.#goodbyes.delete(goodbye));
  }

  /** Resolves when nobody has the slot, and nothing is playing. */
  async vacated(): Promise<void> {
    if (!this.#lifeCycle.idle) await once(this.#events, 'idle');
  }

  /** Ends any projection, and leaves the slot free. */
  stop(goodbye: Goodbye): void {
    this.#lifeCycle.stop(goodbye);
    this.#poll();
  }

  /** Ends any projection, and resolves when its log and recording are complete. */
  async close(goodbye: Goodbye): Promise<void> {
    this.#lifeCycle.close(goodbye);
    this.#poll();
    await this.vacated();
    await Promise.all(this.#goodbyes);
    this.#alarm.cancel();
  }

  #create(stream: IncomingStream): Projection {
    const { buffer, sinks, log, onAway, onProjecting, onEnded, onProjected } = this.#options;
    const projection: Projection = new Projection(stream, {
      buffer,
      sinks,
      log,
      onAway,
      onFinished: (cutOff) => {
        this.#lifeCycle.onFinished(projection, cutOff);
        this.#poll();
      },
      onEnded: () => onEnded(projection),
      onSaved: (result) => {
        this.lastResult = result;
        this.#lifeCycle.onSaved(projection);
        onProjected(result);
        this.#poll();
      },
    });
    onProjecting(projection);
    return projection;
  }

  #poll(): void {
    this.#alarm.set(this.#lifeCycle.poll(performance.now()));
    if (this.#lifeCycle.idle) this.#events.emit('idle');
  }
}
