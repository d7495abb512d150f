import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import type { Ffmpeg } from '../../ffmpeg/ffmpeg.ts';
import { stallTimeoutFor, watchedOutput } from '../../ffmpeg/watchdog.ts';
import type { AudioPacket } from '../../media/frame.ts';
import { AUDIO_LEAD } from '../../media/frame.ts';
import { isSilence, LOOKAHEAD, PACKET_TIME } from '../../media/opus.ts';
import type { FrameSink } from '../frame-source.ts';
import { CaptureClock, GRAB_DELAY } from './capture-clock.ts';
import { packetsOf, startOpusEncoder } from './encoder.ts';
import type { AudioInput } from './inputs.ts';

/** Sound this far behind its time, as after a sleep, is left out. */
const STALE: Millis = 500;
/** A device that has been silent this long sends nothing, and the page stops holding the picture back for it. */
const QUIET_AFTER: Millis = 10_000;
/** A sound server that has gone is looked for this often. */
const RETRY: Millis = 1000;

export interface AudioTrackOptions {
  /** A failure of the sound, which the picture carries on through. */
  onProblem(message: string): void;
}

/** A device's sound, or the test tone, as Opus packets: in real time, and on the same clock as the frames. */
export class AudioTrack {
  readonly #input: AudioInput;
  readonly #sink: Pick<FrameSink, 'onAudio'>;
  readonly #options: AudioTrackOptions;
  readonly #closed = new AbortController();
  /** A tone's ffmpeg is started at once, so that it is waiting with its first packet. */
  readonly #prepared: Promise<Ffmpeg> | undefined;
  #playing: Promise<void> | undefined;
  #givenUntil: Millis = Number.NEGATIVE_INFINITY;
  #problem: string | undefined;

  constructor(input: AudioInput, sink: Pick<FrameSink, 'onAudio'>, options: AudioTrackOptions) {
    this.#input = input;
    this.#sink = sink;
    this.#options = options;
    this.#prepared = input.startsAt && startOpusEncoder(input);
    this.#prepared?.catch(() => {});
  }

  /** For a picture that began at `videoStart`. A tone goes no further than `until`. */
  start(videoStart: Millis, until: Millis): void {
    const { signal } = this.#closed;
    const origin = this.#input.startsAt?.(videoStart);
    this.#playing ??= origin === undefined ? this.#listen(signal) : this.#play(origin, videoStart, until, signal);
  }

  /** Resolves when every process has gone. */
  async close(): Promise<void> {
    this.#closed.abort();
    await this.#playing;
    await (await this.#prepared?.catch(() => undefined))?.close();
  }

  async #play(origin: Millis, from: Millis, until: Millis, signal: AbortSignal): Promise<void> {
    let next = origin - LOOKAHEAD;
    for await (const data of this.#packets(signal)) {
      const time = next;
      next += PACKET_TIME;
      await sleepUntil(time - AUDIO_LEAD, signal);
      if (signal.aborted || time >= until) return;
      if (next > from && time > performance.now() - STALE) this.#give({ time, data });
    }
  }

  async #listen(signal: AbortSignal): Promise<void> {
    let heardAt = performance.now();
    while (!signal.aborted) {
      const clock = new CaptureClock();
      for await (const data of this.#packets(signal)) {
        const time = clock.stamp(performance.now()) + GRAB_DELAY;
        if (!isSilence(data)) heardAt = time;
        if (time - heardAt < QUIET_AFTER) this.#give({ time, data });
      }
      await sleepUntil(performance.now() + RETRY, signal);
    }
  }

  #give(packet: AudioPacket): void {
    if (packet.time < this.#givenUntil - PACKET_TIME / 2) return;
    this.#givenUntil = packet.time + PACKET_TIME;
    this.#sink.onAudio(packet);
  }

  async *#packets(signal: AbortSignal): AsyncGenerator<Buffer> {
    const input = this.#input;
    let ffmpeg: Ffmpeg | undefined;
    const kill = (): void => ffmpeg?.kill();
    signal.addEventListener('abort', kill);
    try {
      ffmpeg = await (this.#prepared ?? startOpusEncoder(input));
      if (signal.aborted) return;
      // A device may rightly give nothing while its output is suspended.
      yield* input.startsAt ? watchedOutput(ffmpeg, packetsOf(ffmpeg), stallTimeoutFor(input)) : packetsOf(ffmpeg);
      await ffmpeg.exited;
    } catch (error) {
      if (!signal.aborted) this.#report((error as Error).message);
    } finally {
      signal.removeEventListener('abort', kill);
      await ffmpeg?.close();
    }
  }

  #report(cause: string): void {
    if (this.#problem === undefined) this.#options.onProblem(`The picture goes on without sound: ${cause}.`);
    this.#problem = cause;
  }
}
