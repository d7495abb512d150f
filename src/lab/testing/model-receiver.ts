import { Goodbye } from '../../protocol/outage.ts';
import type { Summary } from '../../protocol/summary.ts';
import { type Claimant, type Playback, ReceiverLifeCycle } from '../../receiver/life-cycle.ts';
import type { Endpoint, Message } from './model-link.ts';

export interface ReceiverScript {
  buffer: number;
  /** How long closing a recording takes. */
  saving: number;
  reconnectTimeout: number;
}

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

  constructor(sender: string) {
    this.sender = sender;
  }

  onAway(): void {}

  end(cutOff: Error | undefined): Summary {
    this.ends++;
    this.cutOff = cutOff;
    return this.summary;
  }
}

/** One run of a receiver: the real life cycle, with a model of `Slot` and `SenderConnection` around it. */
export class ModelReceiver {
  readonly playbacks: ModelPlayback[] = [];
  readonly lifeCycle: ReceiverLifeCycle<ModelPlayback>;
  readonly connections: ModelConnection[] = [];
  readonly script: ReceiverScript;
  now = 0;
  #wakeAt = Number.POSITIVE_INFINITY;

  constructor(script: ReceiverScript) {
    this.script = script;
    this.lifeCycle = new ReceiverLifeCycle('TV', script.reconnectTimeout);
  }

  accept(endpoint: Endpoint, sender: string): void {
    this.connections.push(new ModelConnection(this, endpoint, sender));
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

  constructor(receiver: ModelReceiver, endpoint: Endpoint, name: string) {
    this.#receiver = receiver;
    this.endpoint = endpoint;
    this.name = name;
  }

  get silence(): number {
    return this.#receiver.now - this.endpoint.heardAt;
  }

  admit(): void {
    this.endpoint.send({ type: 'welcome' });
  }

  deliver(summary: Summary): void {
    this.endpoint.send({ type: 'summary', summary });
  }

  drop(): void {
    this.endpoint.destroy(new Goodbye('The sender went silent.', { returning: true }));
  }

  release(goodbye: Goodbye | undefined): void {
    this.releases++;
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
      receiver.lifeCycle.claim(this, receiver.now);
      receiver.poll();
    } else if (message.type === 'project') {
      this.#playback = receiver.lifeCycle.play(this, message, () => {
        const playback = new ModelPlayback(this.name);
        receiver.playbacks.push(playback);
        return playback;
      });
      if (this.#playback) this.endpoint.send({ type: 'playing' });
      receiver.poll();
    } else if (message.type === 'end' && this.#playback?.ends === 0 && !this.#playback.ending) {
      this.#playback.ending = true;
      this.#playback.doneAt = receiver.now + receiver.script.buffer;
    }
  }
}
