import type { Millis } from '../../base/units.ts';
import { ffprobe, unanswered } from '../../ffmpeg/probe.ts';
import type { Media } from './inspect.ts';
import { isSegmented } from './survey.ts';

/** What is live cannot give this much of itself, or as much as was played, this soon. */
const AT_ONCE = { media: 30_000, within: 2000 } as const;

/** Tells a live address that has dropped from one that has ended. ffmpeg's status and errors are the same for both. */
export class LiveEnding {
  readonly #media: Media;
  #sawLastChunk = false;
  #wasClosed = false;
  #lostPlaylist = false;

  constructor(media: Media) {
    this.#media = media;
  }

  readonly onLog = (line: string): void => {
    this.#sawLastChunk ||= line.includes('Last chunk received');
    this.#wasClosed ||= line.includes('ends prematurely');
    this.#lostPlaylist ||= line.includes('Failed to reload playlist');
  };

  /** `played`: how much of it came. */
  async wasDropped(played: Millis, signal: AbortSignal): Promise<boolean> {
    const { location, probed } = this.#media;
    if (location.kind === 'camera') return true;
    if (isSegmented(probed)) return this.#lostPlaylist;
    return !this.#sawLastChunk && !(this.#wasClosed && (await this.#isDownload(played, signal)));
  }

  /** An answer with neither a length nor chunks ends as a drop does. If it is a file, it comes again all at once. */
  async #isDownload(played: Millis, signal: AbortSignal): Promise<boolean> {
    const { location, video } = this.#media;
    const questions = [
      ...['-select_streams', String(video.streamIndex), '-read_intervals', `%+${AT_ONCE.media / 1000}`],
      ...['-show_entries', 'packet=pts_time'],
    ];
    const report = await ffprobe(location.input, questions, { signal, timeout: AT_ONCE.within }).catch(unanswered);
    const packets = report?.packets ?? [];
    const times = packets.map(({ pts_time }) => 1000 * Number(pts_time)).filter(Number.isFinite);
    return (times.at(-1) ?? 0) - (times[0] ?? 0) >= Math.min(played, AT_ONCE.media) / 2 && packets.length > 0;
  }
}
