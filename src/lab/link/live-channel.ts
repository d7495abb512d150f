import type { Millis } from '../../transport/units.ts';
import { type Direction, WifiChannel } from '../wifi/channel.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';
import type { Adjustment, LinkStats } from './messages.ts';

/** The channel model on the real clock. */
export class LiveChannel<Payload> {
  #run: { channel: WifiChannel<Payload>; origin: Millis; cpu: NodeJS.CpuUsage };

  constructor(spec: LinkSpec) {
    this.#run = { channel: new WifiChannel(spec), origin: performance.now(), cpu: process.cpuUsage() };
  }

  get wakeAt(): Millis {
    return this.#run.origin + this.#run.channel.wakeAt;
  }

  restart(spec: LinkSpec): void {
    this.#run = { channel: new WifiChannel(spec), origin: performance.now(), cpu: process.cpuUsage() };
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
