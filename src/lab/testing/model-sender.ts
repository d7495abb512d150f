import { TackcastError } from '../../base/errors.ts';
import { Goodbye } from '../../protocol/outage.ts';
import { SETUP_TIMEOUT } from '../../protocol/session-setup.ts';
import { SenderLifeCycle, type SenderOutcome } from '../../sender/life-cycle.ts';
import { LOST_AFTER } from '../../sender/silence-meter.ts';
import { TransportError } from '../../transport/internal.ts';
import type { Endpoint, Message, Password } from './model-link.ts';

const DIAL_TIMEOUT = 1500;

export interface SenderScript {
  name: string;
  startAt: number;
  /** Of its source. */
  duration: number;
  /** Ctrl-C. */
  stopAt?: number | undefined;
  takeOver?: boolean | undefined;
  /** It drops no frame, as under `--copy`. */
  copied?: boolean | undefined;
  /** In a room it dials again with its PIN, as the first release does. */
  ticketless?: boolean | undefined;
  reconnectTimeout: number;
}

/** Gives a connection or a refusal, if a handshake would be answered now. */
type Dial = (password: Password) => Endpoint | Error | undefined;

/** The real life cycle, with a model of `Sender` around it. */
export class ModelSender {
  readonly script: SenderScript;
  readonly lifeCycle: SenderLifeCycle;
  /** One for each time that it finished, which must be once. */
  readonly outcomes: SenderOutcome[] = [];
  readonly endpoints: Endpoint[] = [];
  sourceStarts = 0;
  finishedAt: number | undefined;
  #now = 0;
  #password: Password | undefined;
  #attempt: { deadline: number; endpoint?: Endpoint } | undefined;
  #active: Endpoint | undefined;
  #welcomed = false;
  #sourceEndsAt = Number.POSITIVE_INFINITY;
  #sourceEnded = false;
  #backlog = false;

  constructor(script: SenderScript) {
    this.script = script;
    this.lifeCycle = new SenderLifeCycle(
      {
        connect: () => {
          if (this.#attempt) throw new Error('two attempts at once');
          this.#attempt = { deadline: this.#now + DIAL_TIMEOUT };
        },
        abandon: () => this.#dropAttempt(),
        startSource: () => {
          this.sourceStarts++;
          this.#sourceEndsAt = this.#now + script.duration;
        },
        stopSource: () => {
          this.#sourceEndsAt = this.#now;
        },
        sendEnd: () => this.#active?.send({ type: 'end' }),
        onLost: () => {},
        onBack: () => {},
        finish: (outcome) => this.#finish(outcome),
      },
      script.reconnectTimeout,
    );
  }

  /** `pin` is on the TV now. It is read once, at the start. */
  tick(now: number, pin: string, dial: Dial): void {
    this.#now = now;
    const { lifeCycle, script } = this;
    if (now < script.startAt || this.outcomes.length > 0) return;
    if (now >= (script.stopAt ?? Number.POSITIVE_INFINITY)) lifeCycle.stop(now);
    this.#active?.receive(now, (message) => this.#onMessage(message));
    this.#password ??= { secret: pin };
    this.#advanceAttempt(dial, this.#password);

    const active = this.#active;
    const silent = !!active && this.#silenceOf(active) > LOST_AFTER;
    if (active && !silent && !active.ended) this.#backlog = false;
    else if (active && script.copied && !this.#sourceEnded) this.#backlog = true;
    if (now >= this.#sourceEndsAt && !this.#sourceEnded) {
      this.#sourceEnded = true;
      lifeCycle.onSourceEnd(now);
    }
    const attempt = this.#attempt?.endpoint;
    lifeCycle.poll(now, {
      connection: active && { closed: active.ended, broken: undefined, silent, drained: active.unsent.length === 0 },
      attemptSilence: attempt && this.#silenceOf(attempt),
      backlog: this.#backlog,
    });
  }

  #silenceOf(endpoint: Endpoint): number {
    return this.#now - Math.min(endpoint.heardAt, endpoint.answeredAt);
  }

  #advanceAttempt(dial: Dial, password: Password): void {
    const attempt = this.#attempt;
    if (!attempt) return;
    const { name, takeOver = false, ticketless } = this.script;
    if (!attempt.endpoint) {
      const endpoint = dial(password);
      if (endpoint instanceof Error) {
        this.#failAttempt(endpoint);
      } else if (endpoint) {
        this.endpoints.push(endpoint);
        this.#attempt = { endpoint, deadline: this.#now + SETUP_TIMEOUT };
        this.lifeCycle.onHandshake();
        endpoint.send({
          type: 'hello',
          takeOver: takeOver && !this.#welcomed,
          resume: this.#welcomed ? name : undefined,
          takesTicket: !ticketless && password.identity === undefined,
        });
      } else if (this.#now >= attempt.deadline) {
        this.#failAttempt(new TransportError('NO_ANSWER', 'No answer.'));
      }
      return;
    }
    attempt.endpoint.receive(this.#now, (message) => this.#onMessage(message));
    if (this.#attempt !== attempt) return;
    if (attempt.endpoint.ended) this.#failAttempt(attempt.endpoint.ended);
    else if (this.#now >= attempt.deadline) this.#failAttempt(new TackcastError('SETUP_TIMEOUT', 'Too slow.'));
  }

  #onMessage(message: Message): void {
    const endpoint = this.#attempt?.endpoint;
    const { name, reconnectTimeout } = this.script;
    if (message.type === 'summary') {
      this.lifeCycle.onSummary(message.summary);
    } else if (message.type === 'welcome' && endpoint) {
      this.#welcomed = true;
      this.#password = message.ticket ?? this.#password;
      endpoint.send({
        type: 'project',
        id: reconnectTimeout ? name : undefined,
        ended: this.#sourceEnded && !this.#backlog,
      });
    } else if (message.type === 'playing' && endpoint) {
      this.#attempt = undefined;
      this.#active?.destroy(new Error('Replaced.'));
      this.#active = endpoint;
      this.lifeCycle.onConnected();
    }
  }

  #dropAttempt(): void {
    this.#attempt?.endpoint?.destroy(new Error('Abandoned.'));
    this.#attempt = undefined;
  }

  #failAttempt(error: Error): void {
    this.#dropAttempt();
    this.lifeCycle.onAttemptFailed(error, this.#now);
  }

  #finish(outcome: SenderOutcome): void {
    this.outcomes.push(outcome);
    this.finishedAt = this.#now;
    const goodbye = outcome.summary ? undefined : new Goodbye('The sender has left.');
    for (const endpoint of [this.#active, this.#attempt?.endpoint]) endpoint?.close(this.#now, goodbye);
    this.#attempt = undefined;
  }
}
