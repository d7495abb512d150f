import type { Log } from '../../../base/log.ts';
import type { Millis } from '../../../base/units.ts';
import type { PlaybackCommand, PlaybackState } from '../../../media/playback.ts';
import { Goodbye } from '../../../protocol/outage.ts';
import type { Claimant } from '../../life-cycle.ts';
import type { Slot } from '../../slot.ts';
import type { IncomingStream } from '../incoming-stream.ts';
import type { Presentation, PresentationEvents } from './presentation.ts';
import type { Ending } from './protocol.ts';
import { Refused } from './refused.ts';
import type { Visit } from './visit.ts';

/** A presentation that was told to stop has this long to come to its own end. */
const STOP_TIMEOUT: Millis = 2000;
const FINISHED: Ending = { cause: 'finished', message: 'The presentation has ended.' };
const LOST = {
  closed: "The guest's page was closed.",
  slow: 'The connection is too slow to bring a first picture to the TV. Move nearer to the Wi-Fi, or choose a smaller file.',
  silent: 'The connection to the TV was lost.',
} as const;

export interface ClaimContext {
  slot: Slot;
  log: Log;
  address: string;
  visit: Visit;
  onChange(): void;
  onNotice(message: string): void;
  onEnded(ending: Ending): void;
}

/** One turn of a guest at the slot: from asking for it, through one presentation, to leaving nothing behind. */
export class GuestClaim implements Claimant {
  readonly name: string;
  readonly takeOver = false;
  readonly resume = undefined;
  /** Rejects with `Refused` if the TV is busy. */
  readonly admitted: Promise<Presentation>;
  /** The slot is free of it, and its presentation is closed. */
  readonly released: Promise<void>;
  presentation: Presentation | undefined;
  playback: PlaybackState | undefined;
  readonly #create: (events: PresentationEvents) => Presentation;
  readonly #context: ClaimContext;
  #stream: IncomingStream | undefined;
  #ending: Ending | undefined;
  #stopTimer: NodeJS.Timeout | undefined;
  #admit!: (presentation: Presentation) => void;
  #refuse!: (refusal: Refused) => void;
  #release!: (closed: Promise<void> | undefined) => void;

  constructor(name: string, create: (events: PresentationEvents) => Presentation, context: ClaimContext) {
    this.name = name;
    this.#create = create;
    this.#context = context;
    this.admitted = new Promise((resolve, reject) => {
      this.#admit = resolve;
      this.#refuse = reject;
    });
    this.released = new Promise((resolve) => {
      this.#release = resolve;
    });
  }

  get live(): boolean {
    return this.#stream !== undefined;
  }

  get silence(): Millis {
    return this.presentation ? this.#context.visit.silence(this.presentation, performance.now()) : 0;
  }

  /** Puts the presentation on the TV as soon as it has a picture. */
  async play(): Promise<void> {
    try {
      const stream = await (await this.admitted).open(this.name);
      if (this.#ending) return;
      this.#context.slot.play(this, { id: undefined, ended: false }, () => this.#follow(stream));
      this.#context.onChange();
    } catch (error) {
      this.fail('failed', (error as Error).message);
    }
  }

  command(command: PlaybackCommand): void {
    if (this.playback) this.#stream?.command?.(command);
  }

  /** By the guest. */
  stop(): void {
    if (this.#ending) return;
    this.#ending = FINISHED;
    this.#stopTimer = setTimeout(() => this.#leave('The guest stopped.'), this.live ? STOP_TIMEOUT : 0);
    if (this.live) this.presentation?.stop();
  }

  fail(cause: Ending['cause'], message: string): void {
    this.#ending ??= { cause, message };
    this.#leave(message);
  }

  poll(now: Millis): void {
    const gone = this.presentation && !this.#ending && this.#context.visit.gone(this.presentation, this.live, now);
    if (gone) this.fail('lost', LOST[gone]);
  }

  admit(): void {
    const { log, address, visit, onChange, onNotice } = this.#context;
    log('connection', { sender: this.name, address });
    visit.onAdmitted(performance.now());
    this.presentation = this.#create({ onChange, onNotice, onFailed: (cause, message) => this.fail(cause, message) });
    this.#admit(this.presentation);
  }

  deliver(): void {
    this.#ending ??= FINISHED;
    this.#leave(FINISHED.message);
  }

  drop(): void {
    this.#ending ??= { cause: 'lost', message: LOST.silent };
  }

  release(goodbye: Goodbye | undefined): void {
    const { slot, log, visit, onEnded } = this.#context;
    const { presentation } = this;
    clearTimeout(this.#stopTimer);
    if (!presentation) {
      this.#refuse(new Refused('busy', busyMessage(slot.holder?.name)));
      this.#release(undefined);
      return;
    }
    const ending: Ending = this.#ending ?? { cause: 'stopped', message: goodbye?.message ?? FINISHED.message };
    this.#ending = ending;
    log('disconnection', { sender: this.name, reason: ending.message });
    const closed = presentation.close().catch((error: Error) => log('warning', { message: error.message }));
    slot.finishBeforeClose(closed);
    visit.onEnded(ending, this.live, performance.now());
    onEnded(ending);
    this.#release(closed);
  }

  /** Later, since this may have been called by the slot or from inside a stream's own event. */
  #leave(reason: string): void {
    queueMicrotask(() => this.#context.slot.leave(this, new Goodbye(reason)));
  }

  /** The guest's page is told what the TV's is. */
  #follow(stream: IncomingStream): IncomingStream {
    this.#stream = stream;
    return {
      get info(): IncomingStream['info'] {
        return stream.info;
      },
      clock: stream.clock,
      requestKeyframe: stream.requestKeyframe,
      command: stream.command,
      start: (listener) =>
        stream.start({
          ...listener,
          onPlayback: (state) => {
            listener.onPlayback(state);
            this.playback = { ...state, at: stream.clock.toLocal(state.at) };
            this.#context.onChange();
          },
        }),
      stop: (error) => {
        if (error) this.#ending = { cause: 'failed', message: 'The TV could not play what was sent.' };
        stream.stop(error);
      },
      report: (report) => stream.report(report),
      stats: () => stream.stats(),
    };
  }
}

function busyMessage(holder: string | undefined): string {
  return `The TV is busy${holder ? `: ${holder} is using it` : ''}. Try again when it is free.`;
}
