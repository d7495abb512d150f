import type { Millis } from '../../transport/units.ts';
import type { SoundPacket } from '../frame.ts';
import { PACKET_TIME, SILENCE } from './opus.ts';

/** Over half a packet, so that a clock which drifts is corrected once and not back and forth. */
const TOLERANCE: Millis = 0.75 * PACKET_TIME;
/** A longer gap is left as a gap. */
const LONGEST_FILL: Millis = 600_000;

/** Lays packets end to end, as a file needs them, with silence in the gaps. None is more than 15 ms from its time. */
export class UnbrokenSound {
  #end: Millis | undefined;

  /** Times run from 0. */
  add({ time, data }: SoundPacket): SoundPacket[] {
    if (time < 0) return [];
    this.#end ??= time % PACKET_TIME;
    const packets = this.fillTo(time - TOLERANCE);
    return time < this.#end - TOLERANCE ? packets : [...packets, this.#append(data)];
  }

  fillTo(time: Millis): SoundPacket[] {
    const packets: SoundPacket[] = [];
    if (time - (this.#end ?? 0) > LONGEST_FILL) this.#end = time;
    while ((this.#end ?? 0) < time) packets.push(this.#append(SILENCE));
    return packets;
  }

  #append(data: Buffer): SoundPacket {
    const time = this.#end ?? 0;
    this.#end = time + PACKET_TIME;
    return { time, data };
  }
}
