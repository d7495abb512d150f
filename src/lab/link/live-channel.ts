import { setTimeout as sleep } from 'node:timers/promises';
import type { Millis } from '../../base/units.ts';
import { type Direction, WifiChannel } from '../wifi/channel.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';
import type { Adjustment, LinkStats } from './messages.ts';

/** A link with a long delay is never free of keep-alives. By this time, they are all that it holds. */
const LONGEST_DRAIN: Millis = 2500;

/** The channel model on the real clock. */
export class LiveChannel<Payload> {
  #run: { channel: WifiChannel<Payload>; origin: Millis; cpu: NodeJS.CpuUsage };

  constructor(spec: LinkSpec) {
    this.#run = { channel: new WifiChannel(spec), origin: performance.now(), cpu: process.cpuUsage() };
  }

  get wakeAt(): Millis {
    return this.#run.origin + this.#run.channel.wakeAt;
  }

  /** Waits for a moment when nothing is on its way, since a packet lost here would count against a transport. */
  async restart(spec: LinkSpec): Promise<void> {
    const giveUpAt = performance.now() + LONGEST_DRAIN;
    while (!this.#run.channel.empty && performance.now() < giveUpAt) await sleep(1);
    this.#run = { channel: new WifiChannel(spec), origin: performance.now(), cpu: process.cpuUsage() };
  }

  rewind(): void {
    this.#run.channel.rewind(performance.now() - this.#run.origin);
  }

  adjust(changes: Adjustment): void {
    this.#run.channel.adjust(changes);
  }

  send(direction: Direction, bytes: number, payload: Payload): void {
    this.#run.channel.send(direction, bytes, payload, performance.now() - this.#run.origin);
  }

  advance(deliver: (direction: Direction, payload: Payload) => void): void {
    this.#run.channel.advance(performance.now() - this.#run.origin, deliver);
  }

  stats(): LinkStats {
    const { channel, origin, cpu } = this.#run;
    const { user, system } = process.cpuUsage(cpu);
    return {
      forward: channel.counts[0],
      back: channel.counts[1],
      cpu: (user + system) / 1000 / (performance.now() - origin),
    };
  }
}
