import type { Millis } from '../../base/units.ts';

/** A container may store a subtitle this long after the picture of the same time. */
export const INTERLEAVE: Millis = 2000;
/** In bytes. MP4 fills the time between subtitles with packets of this size, which give no event. */
const EMPTY_TEXT = 2;

export interface SubtitlePacket {
  start: Millis;
  /** 0 if it lasts until the next. */
  duration: Millis;
  bytes: number;
}

export interface ScanListener {
  onPacket?(packet: SubtitlePacket): void;
  /** Given, the track is also turned into ASS, whose lines come here. */
  onScript?(line: string): void;
}

/**
 * Sorts the lines of two outputs, and tells how far the track is known. One is `framecrc`, with a line for each packet of the
 * picture (stream 0) and of the subtitles (1). The other is the ASS, which from ffmpeg 6 has its own thread and may lag.
 */
export class ScanProgress {
  readonly #listener: ScanListener;
  readonly #ticks: Millis[] = [];
  #emptyBytes = 0;
  #picture: Millis = 0;
  #lastEvent: Millis = 0;
  /** Packets whose events have not come. One that cannot be decoded stays owed. */
  #owed = 0;

  constructor(listener: ScanListener) {
    this.#listener = listener;
  }

  /** Every subtitle that starts before this has been given. */
  get reached(): Millis {
    return (this.#owed > 0 ? Math.min(this.#picture, this.#lastEvent) : this.#picture) - INTERLEAVE;
  }

  add(line: string): void {
    const base = /^#tb ([01]): (\d+)\/(\d+)/.exec(line);
    if (base) this.#ticks[Number(base[1])] = (1000 * Number(base[2])) / Number(base[3]);
    else if (line === '#codec_id 1: mov_text') this.#emptyBytes = EMPTY_TEXT;
    else if (/^[01],/.test(line)) this.#addPacket(line);
    else if (!line.startsWith('#')) this.#addScript(line);
  }

  #addPacket(line: string): void {
    const [stream = 0, dts = 0, pts = 0, duration = 0, bytes = 0] = line.split(',').map(Number);
    const tick = this.#ticks[stream] ?? 0;
    if (stream === 0) {
      if (dts * tick > this.#picture) this.#picture = dts * tick;
      return;
    }
    if (this.#listener.onScript && bytes > this.#emptyBytes) this.#owed++;
    this.#listener.onPacket?.({ start: pts * tick, duration: duration * tick, bytes });
  }

  #addScript(line: string): void {
    const [, hours, minutes, seconds] = /^Dialogue: [^,]*,(\d+):(\d+):([\d.]+)/.exec(line) ?? [];
    if (seconds) {
      this.#owed--;
      this.#lastEvent = 1000 * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
    }
    this.#listener.onScript?.(line);
  }
}
