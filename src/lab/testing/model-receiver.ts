import { Goodbye } from '../../protocol/outage.ts';
import type { Summary } from '../../protocol/summary.ts';
import { type Claimant, type Playback, ReceiverLifeCycle } from '../../receiver/life-cycle.ts';
import { type Entrant, Room } from '../../receiver/room.ts';
import { TransportError } from '../../transport/internal.ts';
import type { Endpoint, Message, Password } from './model-link.ts';

export interface ReceiverScript {
  buffer: number;
  /** How long closing a recording takes. */
  saving: number;
  reconnectTimeout: number;
  room?: boolean | undefined;
}

export const STOPPED = 'The projection was ended from TV.';
/** Across runs, so that no PIN or ticket comes twice. */
let secretsMade = 0;

export class ModelPlayback implements Playback {
  readonly timed = false;
  readonly summary = {} as Summary;
  ending = false;
  /** How often it was ended, which must be once. */
  ends = 0;
  cutOff: Error | undefined;
  doneAt = Number.POSITIVE_INFINITY;
  savedAt = Number.POSITIVE_INFINITY;
  readonly sender: string;
  readonly #onEnded: () => void;

  constructor(sender: string, onEnded: () => void) {
    this.#onEnded = onEnded;
    this.sender = sender;
  }

  onAway(): void {}

  end(cutOff: Error | undefined): Summary {
    this.ends++;
    this.cutOff = cutOff;
    this.#onEnded();
    return this.summary;
  }
}

/** One run of a receiver: the real life cycle, with a model of `Slot` and `SenderConnection` around it. */
export class ModelReceiver {
  readonly playbacks: ModelPlayback[] = [];
  readonly lifeCycle: ReceiverLifeCycle<ModelPlayback>;
  readonly connections: ModelConnection[] = [];
  readonly script: ReceiverScript;
  readonly room: Room | undefined;
  now = 0;
  #wakeAt = Number.POSITIVE_INFINITY;

  constructor(script: ReceiverScript) {
    this.script = script;
    this.lifeCycle = new ReceiverLifeCycle('TV', script.reconnectTimeout);
    this.room = script.room ? new Room(() => `pin ${secretsMade++}`) : undefined;
  }

  /** The handshake. Each sender's name is its address. Returns why it failed, if it did. */
  accept(endpoint: Endpoint, sender: string, { identity, secret }: Password): Error | undefined {
    const { room } = this;
    const reserved = identity === undefined ? room?.reservedPin(sender) : undefined;
    if (room && secret !== (identity === undefined ? (reserved ?? room.pin) : room.secretOf(identity)))
      return new TransportError('WRONG_PIN', 'Wrong PIN.');
    const entrant = room?.enter({ identity, reservedPin: reserved !== undefined, remoteAddress: sender });
    this.connections.push(new ModelConnection(this, endpoint, sender, entrant));
    return undefined;
  }

  stopProjection(): void {
    if (!this.lifeCycle.projecting) return;
    this.room?.onStop();
    this.lifeCycle.stop(new Goodbye(STOPPED));
    this.poll();
  }

  /** As in `Slot`, it is polled only after an event, or when it has asked to be. */
  poll(): void {
    this.#wakeAt = this.lifeCycle.poll(this.now);
  }

  tick(now: number): void {
    this.now = now;
    for (const connection of this.connections) connection.tick();
    for (const playback of this.playbacks) {
      if (playback.ends === 0 && now >= playback.doneAt) {
        this.lifeCycle.onFinished(playback, undefined);
        this.poll();
      }
      if (playback.ends > 0) playback.savedAt = Math.min(playback.savedAt, now + this.script.saving);
      if (now < playback.savedAt || Number.isNaN(playback.savedAt)) continue;
      playback.savedAt = Number.NaN;
      this.lifeCycle.onSaved(playback);
      this.poll();
    }
    if (now >= this.#wakeAt) this.poll();
  }
}

class ModelConnection implements Claimant {
  readonly name: string;
  readonly endpoint: Endpoint;
  takeOver = false;
  resume: string | undefined;
  claimed = false;
  /** How often it was released, which must be once if it claimed. */
  releases = 0;
  readonly #receiver: ModelReceiver;
  #playback: ModelPlayback | undefined;
  #left = false;
  #entrant: Entrant | undefined;
  #takesTicket = false;

  constructor(receiver: ModelReceiver, endpoint: Endpoint, name: string, entrant: Entrant | undefined) {
    this.#entrant = entrant;
    this.#receiver = receiver;
    this.endpoint = endpoint;
    this.name = name;
  }

  get silence(): number {
    return this.#receiver.now - this.endpoint.heardAt;
  }

  get expired(): boolean | undefined {
    return this.#entrant && this.#receiver.room?.isExpired(this.#entrant);
  }

  admit(): void {
    const entrant = this.#takesTicket ? this.#entrant : undefined;
    const ticket = entrant && { identity: `ticket ${secretsMade++}`, secret: 'secret' };
    if (entrant && ticket) this.#receiver.room?.issueTicket(entrant, ticket);
    this.endpoint.send({ type: 'welcome', ticket });
  }

  deliver(summary: Summary): void {
    this.endpoint.send({ type: 'summary', summary });
  }

  drop(): void {
    this.endpoint.destroy(new Goodbye('The sender went silent.', { returning: true }));
  }

  release(goodbye: Goodbye | undefined): void {
    this.releases++;
    if (this.#entrant) this.#receiver.room?.onReleased(this.#entrant, this.#receiver.now);
    this.endpoint.close(this.#receiver.now, goodbye);
  }

  tick(): void {
    if (this.#left) return;
    const receiver = this.#receiver;
    this.endpoint.receive(receiver.now, (message) => this.#onMessage(message));
    if (!this.endpoint.ended) return;
    this.#left = true;
    receiver.lifeCycle.leave(this, this.endpoint.ended, receiver.now);
    receiver.poll();
  }

  #onMessage(message: Message): void {
    const receiver = this.#receiver;
    if (message.type === 'hello') {
      this.takeOver = message.takeOver;
      this.resume = message.resume;
      this.claimed = true;
      this.#takesTicket = message.takesTicket;
      this.#entrant &&= receiver.room?.claim(this.#entrant, message.resume);
      receiver.lifeCycle.claim(this, receiver.now);
      receiver.poll();
    } else if (message.type === 'project') {
      this.#playback = receiver.lifeCycle.play(this, message, () => {
        const playback = new ModelPlayback(this.name, () => receiver.room?.onEnded(false, receiver.now));
        receiver.playbacks.push(playback);
        return playback;
      });
      if (this.#playback && this.#entrant) receiver.room?.onPlaying(this.#entrant, message.id);
      if (this.#playback) this.endpoint.send({ type: 'playing' });
      receiver.poll();
    } else if (message.type === 'end' && this.#playback?.ends === 0 && !this.#playback.ending) {
      this.#playback.ending = true;
      this.#playback.doneAt = receiver.now + receiver.script.buffer;
    }
  }
}
