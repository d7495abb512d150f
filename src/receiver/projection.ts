import type { SourceInfo } from '../media/frame.ts';
import { freeRecordingPath, Recorder } from '../media/recorder.ts';
import type { ClockSync } from '../session/clock-sync.ts';
import type { TackSession } from '../session/greeting.ts';
import type { Log } from '../session/log.ts';
import { SUMMARY_VERSION, type Summary } from '../session/summary.ts';
import type { CarriedFrame, VideoMessage } from '../session/video-messages.ts';
import { Alarm } from '../transport/io/alarm.ts';
import type { Millis } from '../transport/units.ts';
import { LiveMeter } from './live-stats.ts';
import { Player } from './player.ts';
import type { Audience } from './web/audience.ts';

const STATS_INTERVAL: Millis = 1000;
/** A recording can be played only from a keyframe, so it asks for one this often. */
const RECORDING_KEYFRAMES: Millis = 10_000;

export interface ProjectionOptions {
  session: TackSession;
  clock: ClockSync;
  sender: string;
  source: SourceInfo;
  buffer: Millis | 'auto';
  record: string | undefined;
  audience: Audience;
  log: Log;
  onWarning(error: Error): void;
}

export interface ProjectionResult {
  summary: Summary;
  /** Where it was recorded. */
  recording: string | undefined;
  /** Why it ended before its source did. */
  cutOff: Error | undefined;
}

/** Runs a player on the real clock, and gives its frames to the pages and the recorder. */
export class Projection {
  /** Resolves once the log and the recording are complete. */
  readonly finished: Promise<ProjectionResult>;
  readonly #options: ProjectionOptions;
  readonly #player: Player;
  readonly #meter: LiveMeter;
  readonly #recorder: Recorder | undefined;
  readonly #alarm = new Alarm(() => this.#play());
  readonly #ticker = setInterval(() => this.#tick(), STATS_INTERVAL);
  #keyframeAt: Millis = performance.now();
  #resolve: ((result: Promise<ProjectionResult>) => void) | undefined;

  constructor(options: ProjectionOptions) {
    const { session, source, audience, log, sender, record } = options;
    this.#options = options;
    this.finished = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    this.#player = new Player({
      ...options,
      onFrame: (frame) => this.#show(frame),
      onEvent: ({ event, ...fields }) => log(event, fields),
    });
    this.#meter = new LiveMeter(session, this.#player, performance.now());
    this.#recorder =
      record === undefined ? undefined : new Recorder(freeRecordingPath(record), source.fps, options.onWarning);

    const { width, height, fps } = source;
    const playing = { sender, transport: 'tack', width, height, fps };
    log('projection', playing);
    audience.start(playing, source.reencoded ? () => session.send('keyframe', {}) : undefined);
    session.on('video', this.#receive);
    session.ended.addEventListener('abort', this.#onSessionEnd);
  }

  /** Ends it now, with whatever has been shown. */
  cut(reason: Error): void {
    this.#finish(reason);
  }

  readonly #receive = (message: VideoMessage): void => {
    this.#player.receive(message, performance.now());
    this.#play();
  };

  /** A sender that has sent everything need not stay for the playout. */
  readonly #onSessionEnd = (): void => {
    if (!this.#player.ending) this.#finish(this.#options.session.ended.reason);
  };

  #play(): void {
    this.#player.play(performance.now());
    if (this.#player.done) this.#finish(undefined);
    else this.#alarm.set(this.#player.wakeAt);
  }

  #show(frame: CarriedFrame): void {
    if (frame.key) this.#keyframeAt = performance.now();
    this.#options.audience.show(frame);
    this.#recorder?.write(frame);
  }

  #tick(): void {
    const { session, source, audience, log } = this.#options;
    const now = performance.now();
    const stats = this.#meter.read(now);
    log('stats', stats);
    audience.stats(stats);
    session.send('ping', { at: now, latencyMs: stats.latencyMs ?? undefined, stalls: stats.stalls });
    if (this.#recorder && source.reencoded && now - this.#keyframeAt > RECORDING_KEYFRAMES)
      session.send('keyframe', {});
  }

  #finish(cutOff: Error | undefined): void {
    const resolve = this.#resolve;
    if (!resolve) return;
    this.#resolve = undefined;
    const { session, audience, log } = this.#options;
    const now = performance.now();
    this.#alarm.cancel();
    clearInterval(this.#ticker);
    session.off('video', this.#receive);
    session.ended.removeEventListener('abort', this.#onSessionEnd);

    const summary: Summary = {
      v: SUMMARY_VERSION,
      transport: 'tack',
      ...this.#player.finish(now),
      feedbackPerSecond: this.#meter.feedbackPerSecond(now),
      page: audience.stop(),
    };
    const recorder = this.#recorder;
    const complete = async (): Promise<ProjectionResult> => {
      // Whoever waits for the summary can then rely on the recording.
      await recorder?.finish();
      log('summary', summary);
      return { summary, recording: recorder?.started ? recorder.path : undefined, cutOff };
    };
    resolve(complete());
  }
}
