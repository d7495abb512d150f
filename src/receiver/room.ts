import type { Millis } from '../base/units.ts';
import type { Credential } from '../pairing/credential.ts';

/** An A/B run is many trials with one PIN, and scores each before the next. It is over when nobody has come for this long. */
export const AB_RUN_GAP: Millis = 300_000;
/** Whoever keeps its place when a turn ends has this long to begin. Otherwise it could keep it from turn to turn. */
export const TIME_TO_BEGIN: Millis = 60_000;
/** So many tickets are kept, spent or not, so that a sender which comes back late can be told what happened. */
const MAX_TICKETS = 64;

/** What one login by PIN allows. The connections that a sender makes by its ticket or its reserved PIN share it. */
export interface Pass {
  readonly pin: string;
  /** It is good while this is the room's turn. */
  turn: number;
  projectionId: string | undefined;
  ticketed: boolean;
}

/** How a connection got through the handshake. */
export interface Login {
  readonly identity: string | undefined;
  readonly reservedPin: boolean;
  /** Where it is now. */
  readonly remoteAddress: string;
}

/** One connection. */
export interface Entrant {
  readonly login: Login;
  readonly pass: Pass;
}

/**
 * Decides when a shared room's PIN changes, and who may still come in afterwards. A turn lasts until a projection ends.
 *
 * Whoever takes over came in with the PIN that this ends, and must be able to reconnect. So each sender is given a ticket: a
 * secret from its session, which neither end stores. A sender from the first release takes none, and dials again with its
 * PIN. A login can test only one PIN, so that one is reserved for the presenter's address.
 */
export class Room {
  readonly #newPin: () => string;
  readonly #tickets = new Map<string, { secret: string; pass: Pass }>();
  /** Those that have the slot, or are waiting for their answer. */
  readonly #claiming = new Set<Entrant>();
  /** When each pass that has outlasted its own turn expires, unless it has begun a projection by then. */
  readonly #beginBy = new Map<Pass, Millis>();
  #pin: string;
  #turn = 0;
  #presenter: Entrant | undefined;
  #trialStopped = false;
  /** Set once a trial has been shown in this turn. */
  #quietSince: Millis | undefined;

  constructor(newPin: () => string) {
    this.#newPin = newPin;
    this.#pin = newPin();
  }

  get pin(): string {
    return this.#pin;
  }

  secretOf(identity: string): string | undefined {
    return this.#tickets.get(identity)?.secret;
  }

  /** The PIN that a login from this address is tested against, if that is not the one on the screen. */
  reservedPin(address: string): string | undefined {
    if (!this.#presenter) return undefined;
    const { pass, login } = this.#presenter;
    const needed = !pass.ticketed && pass.projectionId !== undefined && pass.pin !== this.#pin;
    return needed && address === login.remoteAddress ? pass.pin : undefined;
  }

  /** To be called as its handshake completes. */
  enter(login: Login): Entrant {
    const fresh: Pass = { pin: this.#pin, turn: this.#turn, projectionId: undefined, ticketed: false };
    const spent: Pass = { ...fresh, turn: -1 };
    if (login.identity !== undefined) return { login, pass: this.#tickets.get(login.identity)?.pass ?? spent };
    return { login, pass: login.reservedPin ? (this.#presenter?.pass ?? spent) : fresh };
  }

  /** It has said who it is. A ticket or a reserved PIN is good only for going on with one projection. */
  claim({ login, pass }: Entrant, resume: string | undefined): Entrant {
    const back = login.identity !== undefined || login.reservedPin;
    const misused = back && (resume === undefined || resume !== (pass.projectionId ?? resume));
    const entrant = { login, pass: misused ? { ...pass, turn: -1 } : pass };
    entrant.pass.projectionId ??= resume;
    this.#claiming.add(entrant);
    return entrant;
  }

  isExpired({ pass }: Entrant): boolean {
    return pass.turn !== this.#turn;
  }

  issueTicket({ pass }: Entrant, { identity, secret }: Credential): void {
    pass.ticketed = true;
    this.#tickets.set(identity, { secret, pass });
    if (this.#tickets.size <= MAX_TICKETS) return;
    const oldest = [...this.#tickets].find(([, ticket]) => ticket.pass !== this.#presenter?.pass);
    if (oldest) this.#tickets.delete(oldest[0]);
  }

  /** It has begun a projection, or taken one up. */
  onPlaying(entrant: Entrant, projectionId: string | undefined): void {
    entrant.pass.projectionId = projectionId;
    this.#presenter = entrant;
    // With no id, as in a trial, it has nothing to come back for.
    if (projectionId !== undefined) this.#beginBy.delete(entrant.pass);
  }

  onReleased(entrant: Entrant, now: Millis): void {
    this.#claiming.delete(entrant);
    if (this.#quietSince !== undefined) this.#quietSince = now;
  }

  /** Someone at the TV is about to end what is playing. Even an A/B run is then over. */
  onStop(): void {
    this.#trialStopped = this.#presenter !== undefined;
  }

  /** A projection has ended, whichever input it came by. Returns whether a new turn has begun. */
  onEnded(trial: boolean, now: Millis): boolean {
    const over = !trial || this.#trialStopped;
    if (over) this.#nextTurn(now);
    else this.#quietSince = now;
    this.#presenter = undefined;
    this.#trialStopped = false;
    return over;
  }

  /** `idle`: nobody has the slot, and nothing is playing. Returns whether a new turn has begun. */
  poll(idle: boolean, now: Millis): boolean {
    for (const [pass, deadline] of this.#beginBy) {
      if (now < deadline) continue;
      pass.turn = -1;
      this.#beginBy.delete(pass);
    }
    const over = idle && now - (this.#quietSince ?? now) >= AB_RUN_GAP;
    if (over) this.#nextTurn(now);
    return over;
  }

  /** Within a turn, so whoever is in stays in. */
  replacePin(): void {
    const before = this.#pin;
    while (this.#pin === before) this.#pin = this.#newPin();
  }

  /** Whoever has asked for the slot in good time keeps its place: it may be the one that is taking over. */
  #nextTurn(now: Millis): void {
    const ended = this.#presenter?.pass;
    const isEnded = (pass: Pass): boolean =>
      pass === ended || (pass.projectionId !== undefined && pass.projectionId === ended?.projectionId);
    const staying = [...this.#claiming].filter((entrant) => !this.isExpired(entrant) && !isEnded(entrant.pass));
    this.#turn++;
    for (const { pass } of staying) {
      pass.turn = this.#turn;
      if (!this.#beginBy.has(pass)) this.#beginBy.set(pass, now + TIME_TO_BEGIN);
    }
    this.#quietSince = undefined;
    this.replacePin();
  }
}
