import { EventEmitter, once } from 'node:events';
import type { Readable } from 'node:stream';
import type { Log } from '../../../base/log.ts';
import type { Millis } from '../../../base/units.ts';
import type { PlaybackCommand } from '../../../media/playback.ts';
import type { Slot } from '../../slot.ts';
import { GuestClaim } from './guest-claim.ts';
import { LivePresentation } from './live/live-presentation.ts';
import type { Presentation, PresentationEvents } from './presentation.ts';
import {
  type Ending,
  type FileRange,
  type LiveKind,
  type OfferedFile,
  POLL_HOLD,
  type VisitState,
} from './protocol.ts';
import { Refused } from './refused.ts';
import { checkOffer, UploadPresentation } from './uploads/upload-presentation.ts';
import type { Visit } from './visit.ts';

/** How long a receiver that is stopping waits for a page to ask, so that it can be told. */
export const FAREWELL_WAIT: Millis = 500;

export interface GuestContext {
  slot: Slot;
  log: Log;
  address: string;
}

/** A browser that has given the code: what it asks for, and the state that it is told. It shows one thing at a time. */
export class Guest {
  readonly visit: Visit;
  readonly #context: GuestContext;
  readonly #changes = new EventEmitter<{ change: []; told: [] }>().setMaxListeners(0);
  #claim: GuestClaim | undefined;
  /** A request to present waits for the one before, so that each replaces what it finds. */
  #claiming: Promise<unknown> = Promise.resolve();
  #version = 0;
  /** The version in which a presentation last ended. */
  #endedAt = Number.NEGATIVE_INFINITY;
  #presentations = 0;
  #busy = false;
  /** That its visit is over. */
  #told = false;
  #ending: Ending | null = null;
  #notice: string | null = null;

  constructor(visit: Visit, context: GuestContext) {
    this.visit = visit;
    this.#context = context;
  }

  get state(): VisitState {
    const claim = this.#claim;
    const playback = claim?.playback;
    return {
      version: this.#version,
      presentation: this.#presentations,
      status: claim?.live ? 'live' : claim?.presentation ? 'connecting' : 'ready',
      busy: this.#busy,
      ending: this.#ending,
      notice: this.#notice,
      playback: playback ? { ...playback, at: playback.at - performance.now() } : null,
      upload: claim?.presentation?.upload ?? null,
    };
  }

  /** A visit that is over is still told how it ended. */
  async stateAfter(version: number, hungUp: AbortSignal): Promise<VisitState> {
    if (version >= this.#endedAt) this.#checkVisit();
    if (version >= this.#version) await this.#next('change', POLL_HOLD, hungUp);
    if (hungUp.aborted) this.visit.onHangUp(performance.now());
    return this.state;
  }

  async presentFiles(name: string, files: OfferedFile[]): Promise<void> {
    this.#checkVisit();
    await checkOffer(files);
    const claim = await this.#take(name, (events) => new UploadPresentation(files, events));
    void claim.play();
  }

  /** Resolves with the answer. `reached` is the address of this device's that the guest uses. */
  async presentLive(name: string, kind: LiveKind, offer: string, reached: string): Promise<string> {
    const claim = await this.#take(name, (events) => new LivePresentation(kind, reached, events));
    try {
      const answer = await (claim.presentation as LivePresentation).answer(offer);
      void claim.play();
      return answer;
    } catch (error) {
      const { message } = error as Error;
      claim.fail('failed', message);
      throw new Refused('unusable', message);
    }
  }

  /** Bytes for a presentation that has ended were on their way already, and are passed over. */
  async receive(presentation: number, range: FileRange, body: Readable): Promise<void> {
    const current = this.#claim?.presentation;
    if (presentation === this.#presentations && current instanceof UploadPresentation)
      await current.receive(range, body);
  }

  command(command: PlaybackCommand): void {
    this.#claim?.command(command);
  }

  async stop(): Promise<void> {
    const claim = this.#claim;
    claim?.stop();
    await claim?.released;
  }

  /** Ends the visit. A page that was not told would take a receiver that has gone for a fault of the network. */
  async dismiss(reason: string): Promise<void> {
    this.visit.end(reason);
    await this.stop();
    if (this.#told || !this.visit.isAsking(performance.now())) return;
    this.#changed();
    await this.#next('told', FAREWELL_WAIT);
  }

  poll(now: Millis): void {
    const { holder } = this.#context.slot;
    const busy = holder !== undefined && holder !== this.#claim;
    this.#claim?.poll(now);
    this.visit.poll(busy, now);
    if (busy === this.#busy) return;
    this.#busy = busy;
    this.#changed();
  }

  #checkVisit(): void {
    if (!this.visit.over) return;
    this.#told = true;
    this.#changes.emit('told');
    throw new Refused('visitOver', this.visit.over);
  }

  /** Resolves at the event, or without it. */
  async #next(event: 'change' | 'told', within: Millis, ...signals: AbortSignal[]): Promise<void> {
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), within);
    await once(this.#changes, event, { signal: AbortSignal.any([late.signal, ...signals]) }).catch(() => {});
    clearTimeout(timer);
  }

  /** Resolves when the guest has the slot. */
  #take(name: string, create: (events: PresentationEvents) => Presentation): Promise<GuestClaim> {
    const taken = this.#claiming.then(async () => {
      await this.stop();
      this.#checkVisit();
      const claim = this.#newClaim(name, create);
      this.#claim = claim;
      this.#context.slot.claim(claim);
      await claim.admitted;
      return claim;
    });
    this.#claiming = taken.catch(() => {});
    return taken;
  }

  #newClaim(name: string, create: (events: PresentationEvents) => Presentation): GuestClaim {
    const begin = (events: PresentationEvents): Presentation => {
      this.#presentations++;
      this.#busy = false;
      this.#ending = null;
      this.#notice = null;
      this.#changed();
      return create(events);
    };
    const claim: GuestClaim = new GuestClaim(name, begin, {
      ...this.#context,
      visit: this.visit,
      onChange: () => this.#changed(),
      onNotice: (message) => {
        if (this.#claim !== claim) return;
        this.#notice = message;
        this.#changed();
      },
      onEnded: (ending) => {
        this.#claim = undefined;
        this.#ending = ending;
        this.#changed();
        this.#endedAt = this.#version;
      },
    });
    return claim;
  }

  #changed(): void {
    this.#version++;
    this.#changes.emit('change');
  }
}
