import type { Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import { PACKET_TIME, SAMPLE_RATE } from '../../media/opus-format.ts';

const SAMPLES_PER_MS = SAMPLE_RATE / 1000;
/** How long a late packet keeps the sound back. */
const MEMORY: Millis = 1500;
/** Kept in hand, for a packet a little later than any so far. */
const HEADROOM: Millis = 5;
/** An error is worked off by playing up to this much faster or slower, which is 7 cents of pitch... */
const MAX_STRETCH = 0.004;
const DEAD_BAND: Millis = 2;
/** ...unless the sound is this far ahead of the picture, or needlessly this late. Then it jumps. */
const JUMP = { ahead: 20, behind: 60 } as const;
/** After a stall, playout wins its delay back. The sound follows at once rather than hold the picture up. */
const CAUGHT_UP: Millis = 150;
/** With no sound for this long, the picture waits for nothing. */
const AUDIO_OVER: Millis = 500;
const LONGEST_HOLD: Millis = 1000;
/** From the canvas to the glass: the compositor's next frame. */
const DISPLAY: Millis = 15;
const VIDEO_SAMPLES = 15;
const MAX_RUNS = 8;

/** The sound card's clock, as it stands now. */
export interface Output {
  /** The earliest time on it at which a sound can still be started. */
  earliest: Millis;
  /** The page's clock, when a sound is heard, less the card's. */
  skew: Millis;
}

export interface Placement {
  /** In samples on the card's clock. The packet is stretched to `length`. */
  start: number;
  length: number;
  /** It does not follow on from the last. Whatever was to be heard from `start` on is cancelled. */
  cuts: boolean;
}

/**
 * Keeps sound and picture together. The sound is laid end to end, as late as its recent packets have needed,
 * and the picture is held back to match. Times are on the source's clock, the page's or the sound card's.
 */
export class LipSync {
  readonly #needs = new WindowedFilter('max');
  /** The end of the sound so far: on the source's clock, and in samples on the card's. */
  #end: { time: Millis; sample: number } | undefined;
  /** The recent unbroken runs of sound: where each starts on the source's clock, and the page's clock less that. */
  readonly #runs: { from: Millis; offset: Millis }[] = [];
  #placedAt: Millis = Number.NEGATIVE_INFINITY;
  #fedOffset: Millis = 0;
  readonly #videoDelays: Millis[] = [];

  /** `dueAt`: when the frame with the same time reaches the page. */
  place(time: Millis, dueAt: Millis, { earliest, skew }: Output, now: Millis): Placement {
    const need = Math.max(dueAt + this.#videoDelay, earliest + skew + HEADROOM) - time;
    if (need < (this.#needs.best ?? need) - CAUGHT_UP) this.#needs.clear();
    this.#needs.add(need, now, MEMORY);
    const ideal = time + (this.#needs.best as Millis) - skew;

    const end = this.#end;
    const gap = end && time - end.time > PACKET_TIME / 2 ? time - end.time : 0;
    const next = end ? end.sample / SAMPLES_PER_MS + gap : Number.NEGATIVE_INFINITY;
    const cuts = next < earliest - HEADROOM || ideal - next > JUMP.ahead || next - ideal > JUMP.behind;
    const at = cuts ? ideal : next;
    const error = Math.abs(ideal - at) > DEAD_BAND ? ideal - at : 0;
    const stretch = Math.max(-MAX_STRETCH, Math.min(MAX_STRETCH, error / 2000));
    const start = Math.round(at * SAMPLES_PER_MS);
    const length = Math.round(PACKET_TIME * SAMPLES_PER_MS * (1 + stretch));
    this.#end = { time: time + PACKET_TIME, sample: start + length };
    const from = (cuts ? undefined : this.#runs.pop()?.from) ?? time;
    if (this.#runs.push({ from, offset: at + skew - time }) > MAX_RUNS) this.#runs.shift();
    this.#placedAt = now;
    return { start, length, cuts };
  }

  /** When a frame that came at `receivedAt` should go to the decoder. */
  feedAt(dts: Millis, receivedAt: Millis): Millis {
    if (receivedAt - this.#placedAt > AUDIO_OVER) return receivedAt;
    // With its own sound, or when a later run cuts that short.
    const heardAt = this.#runs.map(({ from, offset }, at, runs) => {
      if (dts >= (runs[at + 1]?.from ?? Number.POSITIVE_INFINITY)) return Number.POSITIVE_INFINITY;
      return (at === 0 ? dts : Math.max(dts, from)) + offset;
    });
    return Math.min(Math.min(...heardAt) - this.#videoDelay, receivedAt + LONGEST_HOLD);
  }

  onFed(dts: Millis, now: Millis): void {
    this.#fedOffset = now - dts;
  }

  /** Measured by PTS, so that it includes whatever reordering the decoder does. */
  onDrawn(pts: Millis, now: Millis): void {
    if (this.#videoDelays.push(now - pts - this.#fedOffset) > VIDEO_SAMPLES) this.#videoDelays.shift();
  }

  get #videoDelay(): Millis {
    const sorted = [...this.#videoDelays].sort((a, b) => a - b);
    return DISPLAY + Math.max(-LONGEST_HOLD / 4, Math.min(LONGEST_HOLD / 4, sorted[sorted.length >> 1] ?? 0));
  }
}
