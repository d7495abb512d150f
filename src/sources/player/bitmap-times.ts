import type { Millis } from '../../base/units.ts';
import type { SubtitlePacket } from './scan-progress.ts';

/** In bytes. A packet no larger holds no picture, and takes the last one away. */
const EMPTY_PACKET = 64;
/** The packets of one subtitle lie within this time. */
const ONE_SUBTITLE: Millis = 500;

/** When a bitmap track shows something. */
export class BitmapTimes {
  readonly #packets = new Map<string, SubtitlePacket>();

  add(packet: SubtitlePacket): void {
    this.#packets.set(`${packet.start} ${packet.bytes}`, packet);
  }

  /** How far back reading must begin to meet what shows at `time`. One that began over `longest` before is given up. */
  preroll(time: Millis, longest: Millis): Millis {
    const recent = [...this.#packets.values()]
      .filter(({ start }) => start <= time && start >= time - longest)
      .sort((a, b) => a.start - b.start);
    const last = recent.findLast(({ bytes }) => bytes > EMPTY_PACKET);
    if (!last) return 0;
    const over = last.duration > 0 && last.start + last.duration <= time;
    const cleared = recent.some(({ start }) => start > last.start + ONE_SUBTITLE);
    return over || cleared ? 0 : Math.min(time, Math.ceil(time - last.start + ONE_SUBTITLE));
  }
}
