import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { LoopIterations } from '../../ffmpeg/iterations.ts';
import { stallTimeoutFor } from '../../ffmpeg/watchdog.ts';
import type { AudioPacket } from '../../media/frame.ts';
import { AUDIO_LEAD } from '../../media/frame.ts';
import { isSilence, LOOKAHEAD, PACKET_TIME } from '../../media/opus.ts';
import { FileClock } from '../file-clock.ts';
import { type FrameSink, STILL_NOTICE } from '../frame-source.ts';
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
  /** It will be started again and again. */
  loops: boolean;
  /** The schedule of the video that it goes with. */
  clock?: FileClock;
  /** A failure of the sound, which the picture carries on through. */
  onProblem(message: string): void;
}

/** A source's sound as Opus packets, in real time and on the same clock as its frames. */
export class AudioTrack {
  readonly #input: AudioInput;
  readonly #sink: Pick<FrameSink, 'onAudio' | 'onStill'>;
  readonly #options: AudioTrackOptions;
  readonly #clock: FileClock;
  readonly #iterations: LoopIterations<Buffer>;
  #iteration = new AbortController();
  #playing: Promise<void> | undefined;
  #givenUntil: Millis = Number.NEGATIVE_INFINITY;
  #problem: string | undefined;

  constructor(input: AudioInput, sink: Pick<FrameSink, 'onAudio' | 'onStill'>, options: AudioTrackOptions) {
    this.#input = input;
    this.#sink = sink;
    this.#options = options;
    this.#clock = options.clock ?? new FileClock();
    this.#iterations = new LoopIterations({
      loops: options.loops,
      // A device may rightly give nothing while its output is suspended.
      stallTimeout: input.startsAt && stallTimeoutFor(input),
      async start() {
        const ffmpeg = await startOpusEncoder(input);
        return { ffmpeg, output: packetsOf(ffmpeg), close: ffmpeg.close };
      },
      onEnd: (exited) => exited,
    });
    if (input.startsAt) this.#iterations.prepare();
  }

  /** Plays from the top, for a picture that began at `picture`, and no further than `until`. */
  start(videoStart: Millis, until: Millis): void {
    this.#iteration.abort();
    this.#iteration = new AbortController();
    const { signal } = this.#iteration;
    const origin = this.#input.startsAt?.(videoStart);
    const { slip } = this.#clock;
    const play = (): Promise<void> =>
      origin === undefined ? this.#listen(signal) : this.#play(origin - slip, videoStart - slip, until, signal);
    this.#playing = Promise.resolve(this.#playing).then(play);
  }

  /** The picture has ended. It stands until the sound has too, or `signal` aborts. */
  async playOut(signal: AbortSignal): Promise<void> {
    this.#clock.expect(Number.POSITIVE_INFINITY);
    if (!this.#input.startsAt || !this.#playing) return;
    const ended = new AbortController();
    void this.#playing.then(() => ended.abort());
    for (const over = AbortSignal.any([signal, ended.signal]); !over.aborted; ) {
      await sleepUntil(performance.now() + STILL_NOTICE, over);
      if (!over.aborted) this.#sink.onStill(performance.now() + 2 * STILL_NOTICE);
    }
  }

  /** Resolves when every process has gone. */
  async close(): Promise<void> {
    this.#iteration.abort();
    await this.#playing;
    await this.#iterations.close();
  }

  /** `origin` and `from` are times on the schedule, before any slip. */
  async #play(origin: Millis, from: Millis, until: Millis, signal: AbortSignal): Promise<void> {
    let next = origin - LOOKAHEAD;
    for await (const data of this.#packets(signal)) {
      const time = await this.#waitFor(next, signal);
      next += PACKET_TIME;
      if (signal.aborted || time >= until) return;
      if (next > from && time > performance.now() - STALE) this.#give({ time, data });
    }
  }

  /** Resolves, with the packet's time, when it is to be given. */
  async #waitFor(scheduled: Millis, signal: AbortSignal): Promise<Millis> {
    const clock = this.#clock;
    for (let now = performance.now(); !signal.aborted; now = performance.now()) {
      const at = clock.isHeldUp(now) ? now + PACKET_TIME : scheduled + clock.slip - AUDIO_LEAD;
      if (now >= at) break;
      await sleepUntil(at, signal);
    }
    return scheduled + clock.slip;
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
    try {
      yield* this.#iterations.next(signal);
    } catch (error) {
      if (!signal.aborted) this.#report((error as Error).message);
    }
  }

  #report(cause: string): void {
    if (this.#problem === undefined) this.#options.onProblem(`The picture goes on without sound: ${cause}.`);
    this.#problem = cause;
  }
}
