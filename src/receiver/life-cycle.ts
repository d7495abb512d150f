import type { Millis } from '../base/units.ts';
import { busyReason, Goodbye, isOutage } from '../protocol/outage.ts';
import type { Summary } from '../protocol/summary.ts';

export const RECEIVER_TIMEOUTS = {
  /** A sender that has been silent this long, three keep-alives, gives way to a new one. */
  dead: 1500,
  /** A newcomer waits this long for the holder to leave or prove dead, before it is told that the receiver is busy. */
  busy: 1700,
  /** A sender whose new connection has just ended its old one takes up the projection within this. Nobody need be told. */
  handover: 1000,
} satisfies Record<string, Millis>;

/** How many ended projections are remembered, for senders that missed their summary. */
const MAX_REMEMBERED = 64;
const MIN_WAIT: Millis = 20;
const DISPLACED = 'The sender went silent, and another took its place.';

/** Whoever wants the receiver, by any input. None of these calls back into the life cycle before returning. */
export interface Claimant {
  readonly name: string;
  readonly takeOver: boolean;
  /** The id of the projection that it has come back for. */
  readonly resume: string | undefined;
  /** How long since it was last heard. */
  readonly silence: Millis;
  /** The PIN that let it in has been changed since. It may learn how its projection ended, and no more. */
  readonly expired?: boolean | undefined;
  /** Someone else has the receiver. `release` follows. */
  onBusy?(): void;
  /** It has the receiver, and may `play`. */
  admit(): void;
  /** Its projection has ended, and the log and the recording are complete. */
  deliver(summary: Summary): void;
  /** It is of no more use, and is to be closed at once, without a word. `release` follows. */
  drop(): void;
  /** The last call, whether or not it was admitted. `goodbye` is what to tell it, unless it has left already. */
  release(goodbye: Goodbye | undefined): void;
}

/** A projection, as far as the life cycle knows it. */
export interface Playback {
  /** Its source has ended, so it needs no sender. */
  readonly ending: boolean;
  /** It lasts a fixed time, whatever becomes of its sender's link. */
  readonly timed: boolean;
  /** Its sender is out of reach, and is waited for. */
  onAway(): void;
  /** Stops it. `cutOff` is why, if that is before its end. `onSaved` follows. */
  end(cutOff: Error | undefined): Summary;
}

export interface PlayRequest {
  /** Given by a sender that will come back after an outage. */
  id: string | undefined;
  /** It has come back with nothing left to send. */
  ended: boolean;
}

interface Entry<P> {
  id: string | undefined;
  playback: P;
  away?: { tellAt: Millis; giveUpAt: Millis; name: string } | undefined;
}

interface Result {
  summary: Summary;
  /** It was played to its end. */
  complete: boolean;
}

/** What is kept of a projection, for a sender that comes back for it. */
interface Ended {
  result: Result;
  sourceEnded: boolean;
  /** Why it was cut off, if it was. */
  reason: string | undefined;
  /** At the receiver, so it is not to begin again. */
  stopped: boolean;
}

interface Holder<P> {
  claimant: Claimant;
  /** The projection that it has begun or taken up. */
  entry: Entry<P> | undefined;
  gone: boolean;
  goodbye?: Goodbye;
}

/** Decides who has the receiver's one slot, and when a projection waits, goes on or ends. */
export class ReceiverLifeCycle<P extends Playback = Playback> {
  readonly #name: string;
  readonly #reconnectTimeout: Millis;
  #claims: { claimant: Claimant; busyAt: Millis }[] = [];
  #holder: Holder<P> | undefined;
  #current: Entry<P> | undefined;
  /** Ended, with a recording still to close. Nobody is let in meanwhile. */
  readonly #saving = new Map<P, Result>();
  readonly #ended = new Map<string, Ended>();
  #closed: Goodbye | undefined;

  /** `reconnectTimeout`: how long after it was last heard a sender is waited for. */
  constructor(name: string, reconnectTimeout: Millis) {
    this.#name = name;
    this.#reconnectTimeout = reconnectTimeout;
  }

  /** Nobody has the slot, and nothing is playing, waiting or being saved. */
  get idle(): boolean {
    return !this.#holder && !this.#current && this.#saving.size === 0 && this.#claims.length === 0;
  }

  /** Something is playing, or waiting for its sender. */
  get projecting(): boolean {
    return this.#current !== undefined;
  }

  get holder(): Claimant | undefined {
    return this.#holder?.claimant;
  }

  /** The projection that a sender could take up under this id. */
  playbackOf(id: string | undefined): P | undefined {
    return id !== undefined && this.#current?.id === id ? this.#current.playback : undefined;
  }

  claim(claimant: Claimant, now: Millis): void {
    this.#claims.push({ claimant, busyAt: now + RECEIVER_TIMEOUTS.busy });
  }

  /** The holder asks to project. Returns the projection that it takes up or, by `start`, begins; nothing if it is sent away. */
  play(claimant: Claimant, { id, ended }: PlayRequest, start: () => P): P | undefined {
    const holder = this.#holder;
    if (holder?.claimant !== claimant || holder.gone) return undefined;
    const refusal = this.#refusal(claimant, id);
    if (refusal) {
      this.#dismiss(holder, refusal);
      return undefined;
    }
    if (!this.playbackOf(id)) {
      const before = id === undefined ? undefined : this.#ended.get(id);
      if (ended || before?.sourceEnded) {
        const reason = before
          ? 'The projection has already ended.'
          : `${this.#name} has restarted, and has no summary.`;
        this.#dismiss(holder, new Goodbye(reason, before?.result));
        return undefined;
      }
      this.#endCurrent(new Error(DISPLACED));
      this.#current = { id, playback: start() };
    }
    holder.entry = this.#current;
    if (this.#current) this.#current.away = undefined;
    return this.#current?.playback;
  }

  /** Its connection has ended. */
  leave(claimant: Claimant, reason: Error, now: Millis): void {
    const waiting = this.#claims.length;
    this.#claims = this.#claims.filter((claim) => claim.claimant !== claimant);
    if (this.#claims.length < waiting) claimant.release(undefined);
    const holder = this.#holder;
    if (holder?.claimant !== claimant || holder.gone) return;
    holder.gone = true;
    const entry = this.#playingFor(holder);
    if (!entry || entry.playback.ending) return;
    if (entry.playback.timed && !(reason instanceof Goodbye)) return;
    if (isOutage(reason) && entry.id !== undefined) this.#wait(holder, entry, now);
    else this.#endCurrent(reason);
  }

  /** It has played to its end or, with `cutOff`, broken down. */
  onFinished(playback: P, cutOff: Error | undefined): void {
    if (this.#current?.playback === playback) this.#endCurrent(cutOff);
  }

  onSaved(playback: P): void {
    const result = this.#saving.get(playback);
    const holder = this.#holder;
    this.#saving.delete(playback);
    if (!result || holder?.entry?.playback !== playback) return;
    if (holder.goodbye) holder.goodbye = withResult(holder.goodbye, result);
    else if (!holder.gone) holder.claimant.deliver(result.summary);
  }

  /** Ends any projection, and sends the holder away. A sender that is out of reach is told when it comes back. */
  stop(goodbye: Goodbye): void {
    this.#endCurrent(goodbye, true);
    if (this.#holder) this.#dismiss(this.#holder, goodbye);
  }

  /** As `stop`, and sends away whoever comes later. */
  close(goodbye: Goodbye): void {
    this.#closed = goodbye;
    this.stop(goodbye);
  }

  /** To be called after each event. Returns when to call it next. */
  poll(now: Millis): Millis {
    const away = this.#current?.away;
    if (away && now >= away.giveUpAt) {
      this.#endCurrent(new Error(`${away.name} did not come back within ${this.#reconnectTimeout / 1000} s.`));
    } else if (away && now >= away.tellAt) {
      away.tellAt = Number.POSITIVE_INFINITY;
      this.#current?.playback.onAway();
    }
    this.#releaseHolder();
    this.#claims = this.#claims.filter(({ claimant, busyAt }) => !this.#settle(claimant, busyAt, now));

    const deadAt = now + Math.max(MIN_WAIT, RECEIVER_TIMEOUTS.dead - (this.#holder?.claimant.silence ?? 0));
    const times = this.#claims.map(({ busyAt }) =>
      busyAt > now ? Math.min(busyAt, deadAt) : Number.POSITIVE_INFINITY,
    );
    const { tellAt = Number.POSITIVE_INFINITY, giveUpAt = Number.POSITIVE_INFINITY } = this.#current?.away ?? {};
    return Math.min(tellAt, giveUpAt, ...times);
  }

  /** Returns whether the claimant has had its answer. */
  #settle(claimant: Claimant, busyAt: Millis, now: Millis): boolean {
    if (this.#closed) {
      claimant.release(this.#closed);
      return true;
    }
    const refusal = this.#refusal(claimant, claimant.resume);
    if (refusal) {
      claimant.release(refusal);
      return true;
    }
    if (this.#holder) this.#makeRoom(this.#holder, claimant, now);
    this.#releaseHolder();
    const holder = this.#holder;
    if (!holder && this.#saving.size === 0) {
      this.#holder = { claimant, entry: undefined, gone: false };
      claimant.admit();
      return true;
    }
    const leaving = !holder || (holder.gone && !this.#playingFor(holder));
    if (leaving || now < busyAt) return false;
    claimant.onBusy?.();
    claimant.release(this.#busy(holder, claimant));
    return true;
  }

  /** Why it may not have the receiver, even if that is free. */
  #refusal({ expired }: Claimant, id: string | undefined): Goodbye | undefined {
    const { result, reason, stopped } = (id !== undefined && this.#ended.get(id)) || {};
    if (stopped && reason) return new Goodbye(reason, result);
    return expired ? this.#newPin(reason, result) : undefined;
  }

  #newPin(reason?: string, result?: Result): Goodbye {
    const advice = `${this.#name} has changed its PIN. To project, give the one that it shows now.`;
    return new Goodbye(reason ? `${reason} ${advice}` : advice, { ...result, newPin: true });
  }

  #makeRoom(holder: Holder<P>, newcomer: Claimant, now: Millis): void {
    const { resume } = newcomer;
    const entry = this.#playingFor(holder);
    const same = resume !== undefined && (resume === holder.entry?.id || resume === holder.claimant.resume);
    const dead = !entry?.playback.ending && holder.claimant.silence >= RECEIVER_TIMEOUTS.dead;
    if (newcomer.takeOver) {
      this.#dismiss(holder, new Goodbye(`${newcomer.name} has taken over ${this.#name}.`));
    } else if (same || dead) {
      if (entry?.id !== undefined) this.#wait(holder, entry, now);
      else if (entry) this.#endCurrent(new Error(DISPLACED));
      if (!holder.gone) holder.claimant.drop();
      holder.gone = true;
    } else if (holder.claimant.expired && !entry && this.#saving.size === 0) {
      // It has had its turn and its summary.
      this.#dismiss(holder, this.#newPin());
    }
  }

  #busy(holder: Holder<P>, { resume }: Claimant): Goodbye {
    return new Goodbye(busyReason(this.#name, holder.claimant.name), {
      // A measurement is soon over, and a sender that is on its way back tries again.
      returning: resume !== undefined && !holder.entry,
      ...(resume !== undefined && this.#ended.get(resume)?.result),
    });
  }

  #playingFor(holder: Holder<P>): Entry<P> | undefined {
    return holder.entry === this.#current ? this.#current : undefined;
  }

  /** The projection lets go of its sender. One that is playing out goes on, and can be taken up all the same. */
  #wait(holder: Holder<P>, entry: Entry<P>, now: Millis): void {
    const { handover } = RECEIVER_TIMEOUTS;
    const { name, silence } = holder.claimant;
    holder.entry = undefined;
    if (entry.playback.ending) return;
    entry.away = {
      name,
      tellAt: now + handover,
      giveUpAt: now + Math.max(this.#reconnectTimeout - silence, 2 * handover),
    };
  }

  #dismiss(holder: Holder<P>, goodbye: Goodbye): void {
    if (!holder.gone) holder.goodbye = goodbye;
    holder.gone = true;
    if (this.#playingFor(holder)) this.#endCurrent(goodbye);
  }

  #endCurrent(cutOff: Error | undefined, stopped = false): void {
    if (!this.#current) return;
    const { id, playback } = this.#current;
    this.#current = undefined;
    const result = { summary: playback.end(cutOff), complete: !cutOff };
    this.#saving.set(playback, result);
    if (id === undefined) return;
    this.#ended.delete(id);
    this.#ended.set(id, { result, sourceEnded: playback.ending, reason: cutOff?.message, stopped });
    for (const oldest of this.#ended.keys()) if (this.#ended.size > MAX_REMEMBERED) this.#ended.delete(oldest);
  }

  #releaseHolder(): void {
    const holder = this.#holder;
    if (!holder?.gone || this.#playingFor(holder) || this.#saving.size > 0) return;
    this.#holder = undefined;
    holder.claimant.release(holder.goodbye);
  }
}

function withResult({ message, returning, newPin }: Goodbye, result: Result): Goodbye {
  return new Goodbye(message, { returning, newPin, ...result });
}
