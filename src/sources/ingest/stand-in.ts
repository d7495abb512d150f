import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { encodeBlack } from '../../ffmpeg/black.ts';
import type { IngestStream } from './ingest-stream.ts';

/** Sound that has run this long alone is not merely a little ahead of its picture. */
const PICTURE_WAIT: Millis = 1000;
/** The receiver times sound by the frames, so they must keep coming. */
const INTERVAL: Millis = 250;
/** Up to the next keyframe. A projection starts at the last one, so this outlasts its start. */
const FRAMES = 20;

/** A projection starts with a picture. This gives it a black one while a publisher's sound comes before its own. */
export class StandIn {
  readonly #stream: IngestStream;
  readonly #cancelled = new AbortController();
  #soundFrom: Millis | undefined;
  #showing: Promise<void> | undefined;

  constructor(stream: IngestStream) {
    this.#stream = stream;
    if (stream.video) this.#cancelled.abort();
  }

  /** `time` is the packet's, on this clock. */
  onSound(time: Millis, now: Millis): void {
    this.#soundFrom ??= time;
    if (this.#cancelled.signal.aborted || now - this.#soundFrom < PICTURE_WAIT) return;
    this.#showing ??= this.#show(this.#soundFrom).catch(({ message }: Error) =>
      this.#stream.report(`The sound waits for its picture: ${message}.`),
    );
  }

  /** The publisher's picture is coming, or it has left. Resolves when no process is left. */
  async cancel(): Promise<void> {
    this.#cancelled.abort();
    await this.#showing;
  }

  async #show(from: Millis): Promise<void> {
    const { signal } = this.#cancelled;
    const frames = await encodeBlack('size=1280x720', FRAMES);
    for (let index = 0; ; index++) {
      const frame = frames[index % frames.length];
      const time = from + index * INTERVAL;
      await sleepUntil(time, signal);
      if (signal.aborted || !frame) return;
      this.#stream.push({ ...frame, dts: time, pts: time });
    }
  }
}
