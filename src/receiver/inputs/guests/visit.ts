import type { Millis } from '../../../base/units.ts';
import { type Ending, POLL_HOLD } from './protocol.ts';

export const VISIT_TIMEOUTS = {
  /** A page that is there asks at least this often, even on a link that an upload has filled. */
  heard: POLL_HOLD + 1500,
  /** A page that hangs up on its own request has been closed, unless it asks again within this. */
  hungUp: 4000,
  /** Until then the TV shows its idle screen, and nobody there can see whom to stop. A large photo needs this on poor Wi-Fi. */
  firstPicture: 120_000,
  /** A phone's browser may sleep for as long as its owner looks through the gallery. */
  unheard: 600_000,
  unused: 1_800_000,
  /** In a shared room, after the guest's turn: time to choose another file, and not to come back to another's meeting. */
  afterTurn: 120_000,
} satisfies Record<string, Millis>;

const SCAN_AGAIN = 'To present again, scan the code on the TV.';
export const VISIT_OVER = `This visit is over. ${SCAN_AGAIN}`;

export interface VisitRules {
  room: boolean;
  /** How long a presenter that has gone silent is waited for. */
  reconnectTimeout: Millis;
}

/** What a presentation says of its guest's presence. */
export interface Signs {
  readonly heardAt: Millis;
  readonly selfContained?: boolean | undefined;
}

/** Decides how long one guest's token lasts, and when the guest is taken to have gone. */
export class Visit {
  /** Why its token lets it present no more. */
  over: string | undefined;
  readonly #rules: VisitRules;
  #heardAt: Millis;
  #usedAt: Millis;
  #hungUpAt: Millis | undefined;
  #presenting = false;
  #hadTurn = false;

  constructor(rules: VisitRules, now: Millis) {
    this.#rules = rules;
    this.#heardAt = now;
    this.#usedAt = now;
  }

  get presenting(): boolean {
    return this.#presenting;
  }

  onRequest(now: Millis): void {
    this.#heardAt = now;
    this.#hungUpAt = undefined;
  }

  /** The page has closed a connection on which it was waiting for the state. */
  onHangUp(now: Millis): void {
    this.#hungUpAt ??= now;
  }

  onAdmitted(now: Millis): void {
    this.#presenting = true;
    this.#usedAt = now;
  }

  /** `shown`: it got as far as a picture. A guest who was sent away needs the code again, or could come straight back. */
  onEnded({ cause, message }: Ending, shown: boolean, now: Millis): void {
    this.#presenting = false;
    this.#hadTurn ||= shown;
    this.#usedAt = now;
    if (cause === 'stopped') this.end(message);
  }

  /** The first reason is the one that is told. */
  end(reason: string): void {
    this.over ??= `${reason} ${SCAN_AGAIN}`;
  }

  /** Whether its page is open, and so will soon ask for the state. */
  isAsking(now: Millis): boolean {
    return this.#hungUpAt === undefined && now - this.#heardAt <= VISIT_TIMEOUTS.heard;
  }

  /** How long the presenter has been overdue. A film that has wholly arrived needs nobody. */
  silence(signs: Signs, now: Millis): Millis {
    if (signs.selfContained) return 0;
    return Math.max(0, now - Math.max(this.#heardAt, signs.heardAt) - VISIT_TIMEOUTS.heard);
  }

  /** Why the presenter is to be given up on, if it is. `shown`: its picture is up. */
  gone(signs: Signs, shown: boolean, now: Millis): 'closed' | 'silent' | 'slow' | undefined {
    if (!shown && now - this.#usedAt >= VISIT_TIMEOUTS.firstPicture) return 'slow';
    const hungUpAt = Math.max(this.#hungUpAt ?? Number.POSITIVE_INFINITY, signs.heardAt);
    if (now - hungUpAt >= VISIT_TIMEOUTS.hungUp) return 'closed';
    return this.silence(signs, now) > this.#rules.reconnectTimeout ? 'silent' : undefined;
  }

  /** `busy`: someone else has the TV. */
  poll(busy: boolean, now: Millis): void {
    if (this.#presenting) return;
    const { unheard, unused, afterTurn } = VISIT_TIMEOUTS;
    const idle = now - this.#usedAt;
    const turnOver = this.#rules.room && this.#hadTurn && (busy || idle >= afterTurn);
    if (turnOver || idle >= unused || now - this.#heardAt >= unheard) this.over ??= VISIT_OVER;
  }
}
