import type { Millis } from '../base/units.ts';
import type { AudioPacket } from './frame.ts';
import { PACKET_TIME, SILENCE } from './opus.ts';

/** Over half a packet, so that a clock which drifts is corrected once and not back and forth. */
const TOLERANCE: Millis = 0.75 * PACKET_TIME;
/** A longer gap is left as a gap. */
const LONGEST_FILL: Millis = 600_000;

/** Lays packets end to end, as a file needs them, with silence in the gaps. None is more than 15 ms from its time. */
export class AudioGapFiller {
  readonly #elapsed: () => Millis;
  #end: Millis | undefined;
  #filled: Millis = 0;

  /** `elapsed`: real time so far. Times that race ahead of it get gaps, or a few bytes could ask for days of silence. */
  constructor(elapsed: () => Millis = () => Number.POSITIVE_INFINITY) {
    this.#elapsed = elapsed;
  }

  /** Times run from 0. */
  add({ time, data }: AudioPacket): AudioPacket[] {
    if (time < 0) return [];
    this.#end ??= time % PACKET_TIME;
    const packets = this.fillTo(time - TOLERANCE);
    return time < this.#end - TOLERANCE ? packets : [...packets, this.#append(data)];
  }

  fillTo(time: Millis): AudioPacket[] {
    const packets: AudioPacket[] = [];
    const allowed = Math.min(LONGEST_FILL, LONGEST_FILL + 2 * this.#elapsed() - this.#filled);
    if (time - (this.#end ?? 0) > allowed) this.#end = time;
    while ((this.#end ?? 0) < time) packets.push(this.#append(SILENCE));
    this.#filled += packets.length * PACKET_TIME;
    return packets;
  }

  #append(data: Buffer): AudioPacket {
    const time = this.#end ?? 0;
    this.#end = time + PACKET_TIME;
    return { time, data };
  }
}
