import type { Summary } from '../../protocol/summary.ts';
import type { LogLine } from './lines.ts';
import { Samples } from './samples.ts';

export type End = 'sender' | 'receiver';

/** In seconds of the projection, which unlike the wall clock never jump. */
export interface Span {
  from: number;
  to: number;
}

/** What one end logged of one projection. */
export class Track {
  readonly end: End;
  /** The name of its log. */
  readonly log: string;
  readonly first: LogLine;
  readonly samples = new Samples();
  /** Stalls and freezes, which may overlap. A sender knows only the second in which it heard of a stall. */
  stalled: Span[] = [];
  damaged: Span[] = [];
  notes: { at: number; line: LogLine }[] = [];
  /** Missing if the log begins in mid-projection. */
  opening: LogLine | undefined;
  lastStats: LogLine | undefined;
  summary: Summary | undefined;
  error: string | undefined;
  /** How far it is known to have got. */
  seconds = 0;
  #notesPlaced = 0;

  constructor(end: End, log: string, first: LogLine) {
    this.end = end;
    this.log = log;
    this.first = first;
  }

  get finished(): boolean {
    return this.summary !== undefined || this.error !== undefined;
  }

  /** Where the log takes it up. */
  get from(): number {
    return this.opening ? 0 : Math.max(0, (this.samples.columns.seconds[0] ?? 0) - 1);
  }

  /** When the other end was out of reach. The last has no end if it never came back. */
  get away(): Span[] {
    const outages: Span[] = [];
    for (const { at, line } of this.notes) {
      const last = outages.at(-1);
      const isAway = last?.to === Number.POSITIVE_INFINITY;
      if (line.event === 'waiting' && !isAway) outages.push({ from: at, to: Number.POSITIVE_INFINITY });
      if (line.event === 'resumed' && isAway) last.to = at;
    }
    return outages;
  }

  /** The seconds from its first line until its own count began, which for a receiver is at the first picture. */
  get lead(): number | undefined {
    const [time] = this.samples.columns.time;
    const [seconds] = this.samples.columns.seconds;
    if (!this.opening || time === undefined || seconds === undefined) return undefined;
    return (time - this.opening.time) / 1000 - seconds;
  }

  add(line: LogLine): void {
    switch (line.event) {
      case 'projection':
      case 'connection':
        this.opening ??= line;
        break;
      case 'stats':
        // A sender's count runs on through a pause, and a receiver's does not.
        this.#addStats(line.pausedSeconds ? { ...line, seconds: (line.seconds ?? 0) - line.pausedSeconds } : line);
        break;
      case 'stall':
      case 'freeze':
        this.#addSpan(this.stalled, line);
        break;
      case 'macroblocking':
        this.#addSpan(this.damaged, line);
        break;
      case 'summary':
        this.summary = line.summary;
        this.seconds = Math.max(this.seconds, line.summary?.seconds ?? 0);
        break;
      default:
        if (line.event === 'error') this.error = line.message ?? 'No cause was logged.';
        this.notes.push({ at: this.#secondsAt(line.time), line });
    }
  }

  /** Takes in the rest of the same projection, from the next file of a rotated log. What both hold counts once. */
  append(later: Track): void {
    const reached = this.seconds;
    const lastNote = this.notes.at(-1)?.line.time ?? -1;
    this.samples.append(later.samples);
    this.stalled = this.stalled.concat(later.stalled);
    this.damaged = this.damaged.concat(later.damaged);
    this.notes = this.notes.concat(later.notes.filter(({ line }) => line.time > lastNote));
    this.error ??= later.error;
    if (later.seconds >= reached) this.lastStats = later.lastStats ?? this.lastStats;
    this.summary ??= later.summary;
    this.seconds = Math.max(this.seconds, later.seconds);
  }

  /** Moves its samples and notes, to count from where the other end does. */
  shift(seconds: number): void {
    const { columns } = this.samples;
    columns.seconds = columns.seconds.map((at) => at + seconds);
    for (const note of this.notes) note.at = Math.max(0, note.at + seconds);
  }

  #addStats(line: LogLine): void {
    const before = this.lastStats;
    const seconds = line.seconds ?? 0;
    // A receiver's count stands at 0 until its first picture.
    if (seconds <= (before?.seconds ?? 0)) return;
    const stallsBefore = before?.stalls ?? (this.opening ? 0 : Number.POSITIVE_INFINITY);
    if (this.end === 'sender' && (line.stalls ?? 0) > stallsBefore)
      this.stalled.push({ from: Math.max(0, seconds - 1), to: seconds });
    // Notes are placed by the wall clock, which may have jumped.
    for (const note of this.notes.slice(this.#notesPlaced)) note.at = Math.min(note.at, seconds);
    this.#notesPlaced = this.notes.length;
    this.samples.add(line, before);
    this.lastStats = line;
    this.seconds = Math.max(this.seconds, seconds);
  }

  #addSpan(spans: Span[], { atSeconds, ms }: LogLine): void {
    const from = atSeconds ?? 0;
    const to = from + (ms ?? 0) / 1000;
    spans.push({ from, to });
    this.seconds = Math.max(this.seconds, to);
  }

  #secondsAt(time: number): number {
    const last = this.lastStats;
    return last ? (last.seconds ?? 0) + Math.max(0, time - last.time) / 1000 : 0;
  }
}
