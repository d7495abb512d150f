import { Alarm } from '../base/alarm.ts';
import type { Log } from '../base/log.ts';
import type { Millis } from '../base/units.ts';
import type { MediaReceiver } from '../carriers/media-receiver.ts';
import type { AudioPacket, SourceInfo } from '../media/frame.ts';
import type { ClockSync } from '../protocol/clock-sync.ts';
import { isOutage } from '../protocol/outage.ts';
import type { TackSession } from '../protocol/session-setup.ts';
import { SUMMARY_VERSION, type Summary } from '../protocol/summary.ts';
import type { Trial, TrialReport } from '../protocol/trial.ts';
import type { CarriedFrame, VideoMessage } from '../protocol/video-messages.ts';
import { LiveMeter } from './live-stats.ts';
import { claimRecordingPath, Recorder } from './outputs/recorder.ts';
import { TrialRecorder } from './outputs/trial-recorder.ts';
import type { ViewerHub } from './outputs/viewer-hub.ts';
import type { MetricEvent } from './playout/metrics.ts';
import { Player } from './playout/player.ts';

const STATS_INTERVAL: Millis = 1000;
/** A recording can be played only from a keyframe, so it asks for one this often. */
const RECORDING_KEYFRAMES: Millis = 10_000;
/** A sender whose new connection has just ended its old one takes up the projection within this. Nobody need be told. */
const HANDOVER: Millis = 1000;
/** After its source has ended, when no other sender may come. `--copy` may have 30 s to catch up, behind a buffer of 10. */
const LONGEST_PLAYOUT: Millis = 60_000;

export interface ProjectionOptions {
  session: TackSession;
  mediaReceiver: MediaReceiver;
  clock: ClockSync;
  sender: string;
  source: SourceInfo & { resumed?: boolean | undefined };
  /** Given by a sender that will come back after an outage. */
  id: string | undefined;
  /** How long after it was last heard such a sender is waited for. */
  reconnectTimeout: Millis;
  trial: Trial | undefined;
  buffer: Millis | 'auto';
  record: string | undefined;
  viewers: ViewerHub;
  log: Log;
  onWarning(error: Error): void;
  onAway(sender: string, away: boolean): void;
}

export interface FinishedTrial {
  id: string;
  report: Omit<TrialReport, 'route'>;
  worstStretch: CarriedFrame[];
}

export interface ProjectionResult {
  trial: FinishedTrial | undefined;
  summary: Summary;
  /** Where it was recorded. */
  recording: string | undefined;
  /** Why it ended before its source did. */
  cutOff: Error | undefined;
}

/** Runs a player on the real clock, and gives its frames to the pages and the recorder. It may outlast its connection. */
export class Projection {
  /** Resolves once the log and the recording are complete. */
  readonly finished: Promise<ProjectionResult>;
  readonly id: string | undefined;
  readonly clock: ClockSync;
  /** Its `session` and `inlet` are the latest. */
  #options: ProjectionOptions;
  readonly #player: Player;
  readonly #meter: LiveMeter;
  readonly #recorder: Recorder | undefined;
  readonly #trial: TrialRecorder | undefined;
  #endAt: Millis;
  readonly #loopAtStart = performance.eventLoopUtilization();
  readonly #alarm = new Alarm(() => this.#play());
  readonly #ticker = setInterval(() => this.#tick(), STATS_INTERVAL);
  #waits: NodeJS.Timeout[] = [];
  #keyframeAt: Millis = performance.now();
  #resolve: ((result: Promise<ProjectionResult>) => void) | undefined;

  constructor(options: ProjectionOptions) {
    const { session, mediaReceiver, clock, source, trial, viewers, log, sender, record } = options;
    this.#options = options;
    // A trial is never resumed, and gives way to the next sender.
    this.id = trial ? undefined : options.id;
    this.clock = clock;
    this.finished = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    this.#player = new Player({
      ...options,
      onFrame: (frame) => this.#show(frame),
      onAudio: (packet, dueAt) => this.#audio(packet, dueAt),
      onEvent: (event) => this.#note(event),
    });
    this.#meter = new LiveMeter(session, mediaReceiver, this.#player, performance.now());
    this.#trial =
      trial && new TrialRecorder(clock.toLocal(trial.startAt) + trial.bufferMs, (1000 * trial.frames) / source.fps);
    this.#endAt = trial ? clock.toLocal(trial.endAt) : Number.POSITIVE_INFINITY;
    this.#alarm.set(this.#endAt);
    this.#recorder =
      record === undefined ? undefined : new Recorder(claimRecordingPath(record), source, options.onWarning);

    const { width, height, fps, audio = false } = source;
    const playing = { sender, transport: mediaReceiver.transport, width, height, fps, sound: audio };
    log('projection', playing);
    viewers.start(playing, this.#keyframesOnRequest ? () => this.#options.session.send('keyframe', {}) : undefined);
    this.#attach();
  }

  /** Its sender is out of reach, and may yet come back. */
  get waiting(): boolean {
    return this.#waits.length > 0;
  }

  /** Goes on over a new connection. Returns the first frame that it lacks. */
  resume(session: TackSession, mediaReceiver: MediaReceiver): number | undefined {
    const { sender, viewers, log, onAway } = this.#options;
    this.#detach();
    this.#options = { ...this.#options, session, mediaReceiver };
    this.#meter.follow(session, mediaReceiver);
    this.#player.playout.interrupt(performance.now());
    this.#attach();
    log('resumed', { sender });
    viewers.setAway(false);
    onAway(sender, false);
    return this.#player.nextSequence;
  }

  /** Lets go of its connection, and waits for another. */
  #wait(): void {
    const { session, sender, reconnectTimeout, viewers, log, onAway } = this.#options;
    const left = Math.max(reconnectTimeout - session.stream.stats().silenceMs, 2 * HANDOVER);
    const tell = (): void => {
      log('waiting', { sender });
      viewers.setAway(true);
      onAway(sender, true);
    };
    const giveUp = (): void =>
      this.#finish(new Error(`${sender} did not come back within ${reconnectTimeout / 1000} s.`));
    this.#detach();
    this.#waits = [setTimeout(tell, HANDOVER), setTimeout(giveUp, left)];
  }

  #attach(): void {
    const { session, mediaReceiver, clock } = this.#options;
    mediaReceiver.follow?.(this.#player.dueAt, clock.peerTime(performance.now()));
    session.on('video', this.#receive).on('audio', this.#receiveAudio).on('bye', this.#onBye);
    session.ended.addEventListener('abort', this.#onSessionEnd);
  }

  #detach(): void {
    const { session } = this.#options;
    session.off('video', this.#receive).off('audio', this.#receiveAudio).off('bye', this.#onBye);
    session.ended.removeEventListener('abort', this.#onSessionEnd);
    for (const timer of this.#waits.splice(0)) clearTimeout(timer);
  }

  /** The source has ended, and its last frames are still to be shown. */
  get playingOut(): boolean {
    return this.#player.ending && !this.#player.done;
  }

  /** Ends it now, with whatever has been shown. */
  cut(reason: Error): void {
    this.#finish(reason);
  }

  readonly #receive = (message: VideoMessage): void => {
    this.#play((now) => this.#player.receive(message, now));
  };

  readonly #receiveAudio = (packet: AudioPacket): void => {
    this.#play((now) => this.#player.receiveAudio(packet, now));
  };

  /** A sender that has sent everything need not stay for the playout, and a trial lasts its time even with no sender. */
  readonly #onSessionEnd = (): void => {
    const { reason } = this.#options.session.ended;
    if (this.#player.ending || this.#trial) return;
    if (isOutage(reason) && this.id !== undefined) this.#wait();
    else this.#finish(reason);
  };

  readonly #onBye = ({ reason }: { reason: string }): void => {
    if (this.#trial) this.#finish(new Error(reason));
  };

  /** A Miracast sink on RTP asks for none. */
  get #keyframesOnRequest(): boolean {
    return this.#options.source.reencoded && this.#options.mediaReceiver.transport !== 'rtp';
  }

  /** Whatever a sender's frames make go wrong, now or when their time comes, ends its projection and nothing more. */
  #play(take?: (now: Millis) => void): void {
    const now = performance.now();
    try {
      take?.(now);
      this.#player.play(now);
    } catch (error) {
      const { session } = this.#options;
      this.#finish(new Error(`The session broke down: ${(error as Error).message}.`));
      session.fail(error);
      return;
    }
    if (this.#player.ending) this.#endAt = Math.min(this.#endAt, now + LONGEST_PLAYOUT);
    if (this.#player.done || now >= this.#endAt) this.#finish(undefined);
    else this.#alarm.set(Math.min(this.#player.wakeAt, this.#endAt));
  }

  #note(metric: MetricEvent): void {
    const { event, ...fields } = metric;
    this.#options.log(event, fields);
    this.#trial?.onEvent(metric, performance.now());
  }

  #show(frame: CarriedFrame): void {
    if (frame.key) this.#keyframeAt = performance.now();
    this.#options.viewers.show(frame);
    this.#recorder?.write(frame);
    this.#trial?.onFrame(frame, performance.now());
  }

  #audio(packet: AudioPacket, dueAt: Millis): void {
    this.#options.viewers.audio(packet, dueAt - performance.now());
    this.#recorder?.writeAudio(packet);
  }

  #tick(): void {
    const { session, viewers, log } = this.#options;
    const now = performance.now();
    const stats = this.#meter.read(now);
    log('stats', stats);
    viewers.stats(stats);
    // In a trial, nothing but keep-alives shares the air with the video.
    if (this.#trial) return;
    session.send('ping', {
      at: now,
      latencyMs: stats.latencyMs ?? undefined,
      stalls: stats.stalls,
      pageStrained: viewers.takeOveruse(),
    });
    if (this.#recorder && this.#keyframesOnRequest && now - this.#keyframeAt > RECORDING_KEYFRAMES)
      session.send('keyframe', {});
  }

  #finish(cutOff: Error | undefined): void {
    const resolve = this.#resolve;
    if (!resolve) return;
    this.#resolve = undefined;
    const { mediaReceiver, viewers, log } = this.#options;
    const now = performance.now();
    this.#alarm.cancel();
    clearInterval(this.#ticker);
    this.#detach();

    const summary: Summary = {
      v: SUMMARY_VERSION,
      transport: mediaReceiver.transport,
      ...this.#player.finish(now, this.#options.trial?.frames),
      feedbackPerSecond: this.#meter.feedbackPerSecond(now),
      page: viewers.stop(),
    };
    const trial = this.#finishTrial(summary, now);
    const recorder = this.#recorder;
    const complete = async (): Promise<ProjectionResult> => {
      // Whoever waits for the summary can then rely on the recording.
      await recorder?.finish();
      log('summary', summary);
      return { summary, recording: recorder?.saved ? recorder.path : undefined, cutOff, trial };
    };
    resolve(complete());
  }

  #finishTrial(summary: Summary, now: Millis): FinishedTrial | undefined {
    if (!this.#trial || !this.#options.trial) return undefined;
    const cpu = performance.eventLoopUtilization(this.#loopAtStart).utilization;
    const report = { summary, cpu, ...this.#trial.finish(summary, now) };
    return { id: this.#options.trial.id, report, worstStretch: this.#trial.worstStretch };
  }
}
