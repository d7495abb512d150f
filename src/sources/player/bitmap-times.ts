import type { Millis } from '../../base/units.ts';

/** In bytes. A packet no larger holds no picture, and takes the last one away. */
const EMPTY_PACKET = 64;
/** The packets of one subtitle lie within this time. */
const ONE_SUBTITLE: Millis = 500;

/** When a bitmap track shows something, from the lines of ffmpeg's `framecrc`. */
export class BitmapTimes {
  readonly #packets = new Map<string, { start: Millis; duration: Millis; empty: boolean }>();
  #tick: Millis = 1;

  add(line: string): void {
    const base = /^#tb 0: (\d+)\/(\d+)/.exec(line);
    if (base) this.#tick = (1000 * Number(base[1])) / Number(base[2]);
    if (!line.startsWith('0,')) return;
    const [, , pts = 0, duration = 0, size = 0] = line.split(',').map(Number);
    this.#packets.set(line, { start: pts * this.#tick, duration: duration * this.#tick, empty: size <= EMPTY_PACKET });
  }

  /** How far back reading must begin to meet what shows at `time`. One that began over `longest` before is given up. */
  preroll(time: Millis, longest: Millis): Millis {
    const recent = [...this.#packets.values()]
      .filter(({ start }) => start <= time && start >= time - longest)
      .sort((a, b) => a.start - b.start);
    const last = recent.findLast(({ empty }) => !empty);
    if (!last) return 0;
    const over = last.duration > 0 && last.start + last.duration <= time;
    const cleared = recent.some(({ start }) => start > last.start + ONE_SUBTITLE);
    return over || cleared ? 0 : Math.min(time, Math.ceil(time - last.start + ONE_SUBTITLE));
  }
}
