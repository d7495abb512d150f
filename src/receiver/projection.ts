import { Alarm } from '../base/alarm.ts';
import type { Log } from '../base/log.ts';
import type { Millis } from '../base/units.ts';
import type { PlaybackState } from '../media/playback.ts';
import { round, SUMMARY_VERSION, type Summary } from '../protocol/summary.ts';
import type { IncomingStream } from './inputs/incoming-stream.ts';
import type { Playback } from './life-cycle.ts';
import { LiveMeter } from './live-stats.ts';
import { playingOf } from './outputs/page-protocol.ts';
import type { Sink, SinkResult } from './outputs/sink.ts';
import type { MetricEvent } from './playout/metrics.ts';
import { Player } from './playout/player.ts';

const STATS_INTERVAL: Millis = 1000;
/** After its source has ended, when no other sender may come. Copied video may have 30 s to catch up, behind a buffer of 10. */
const LONGEST_PLAYOUT: Millis = 60_000;

export interface ProjectionOptions {
  buffer: Millis | 'auto';
  sinks: Sink[];
  log: Log;
  onAway(sender: string, away: boolean): void;
  /** It has played to its end or, with `cutOff`, broken down. `end` is to be called. */
  onFinished(cutOff: Error | undefined): void;
  /** From within `end`, before any sink is closed. */
  onEnded(): void;
  /** After `end`, once the log and the recording are complete. */
  onSaved(result: ProjectionResult): void;
}

export interface ProjectionResult extends SinkResult {
  summary: Summary;
  /** Why it ended before its source did. */
  cutOff: Error | undefined;
}

/** Runs a player on the real clock, between one incoming stream and the sinks. */
export class Projection implements Playback {
  readonly stream: IncomingStream;
  readonly #options: ProjectionOptions;
  readonly #player: Player;
  readonly #meter: LiveMeter;
  readonly #alarm = new Alarm(() => this.#play());
  #ticker: NodeJS.Timeout | undefined;
  #endAt: Millis;
  #breakdown: unknown;

  constructor(stream: IncomingStream, options: ProjectionOptions) {
    const { info, clock } = stream;
    const { sinks } = options;
    this.stream = stream;
    this.#options = options;
    this.#player = new Player({
      source: { ...info, resumed: info.continues !== undefined },
      buffer: info.trial?.autoBuffer ? 'auto' : (info.trial?.bufferMs ?? options.buffer),
      clock,
      onFrame(frame): void {
        for (const sink of sinks) sink.push(frame);
      },
      onAudio(packet, dueAt): void {
        for (const sink of sinks) sink.pushAudio?.(packet, dueAt - performance.now());
      },
      onEvent: (event) => this.#note(event),
    });
    this.#endAt = info.trial ? clock.toLocal(info.trial.endAt) : Number.POSITIVE_INFINITY;
    this.#meter = new LiveMeter(stream, this.#player, performance.now());
  }

  /** Its stream may give frames, and even end, before this returns. Later calls do nothing. */
  start(): void {
    if (this.#ticker) return;
    const { stream } = this;
    const { info } = stream;
    this.#ticker = setInterval(() => this.#tick(), STATS_INTERVAL);
    this.#alarm.set(this.#endAt);
    this.#log('projection', { ...playingOf(info), source: info.source, continues: info.continues });
    for (const sink of this.#options.sinks) sink.open(stream);
    stream.start({
      onVideo: (message) => this.#play((now) => this.#player.receive(message, now)),
      onAudio: (packet) => this.#play((now) => this.#player.receiveAudio(packet, now)),
      onPlayback: (state) => this.#play(() => this.#onPlayback(state)),
      onResumed: () => this.#onResumed(),
      dueAt: this.#player.dueAt,
    });
  }

  get ending(): boolean {
    return this.#player.ending;
  }

  get timed(): boolean {
    return this.stream.info.trial !== undefined;
  }

  onAway(): void {
    this.#log('waiting', { sender: this.stream.info.sender });
    this.#setAway(true);
  }

  end(cutOff: Error | undefined): Summary {
    const { sinks, onSaved } = this.#options;
    const { transport, source = null, width, height, fps, trial } = this.stream.info;
    const now = performance.now();
    this.#alarm.cancel();
    clearInterval(this.#ticker);
    const summary: Summary = {
      v: SUMMARY_VERSION,
      transport,
      source,
      width,
      height,
      fps,
      ...this.#player.finish(now, trial?.frames),
      feedbackPerSecond: this.#meter.feedbackPerSecond(now),
      page: sinks.find((sink) => sink.page)?.page ?? null,
    };
    this.stream.stop(this.#breakdown);
    this.#options.onEnded();
    void Promise.all(sinks.map((sink) => this.#closeSink(sink, summary))).then((results) => {
      // Whoever waits for the summary can then rely on the recording.
      this.#log('summary', summary);
      onSaved(Object.assign({ summary, cutOff }, ...results));
    });
    return summary;
  }

  /** One that fails must not keep the receiver busy. */
  async #closeSink(sink: Sink, summary: Summary): Promise<SinkResult | undefined> {
    try {
      return await sink.close(summary);
    } catch (error) {
      this.#log('warning', { message: (error as Error).message });
      return undefined;
    }
  }

  #onPlayback(state: PlaybackState): void {
    const { status, position, item } = state;
    this.#player.receivePlayback(state);
    this.#log('playback', { status, positionSeconds: round(position / 1000, 3), item });
    for (const sink of this.#options.sinks) sink.onPlayback?.(state);
  }

  #onResumed(): void {
    this.#player.interrupt(performance.now());
    this.#log('resumed', { sender: this.stream.info.sender });
    this.#setAway(false);
  }

  #setAway(away: boolean): void {
    for (const sink of this.#options.sinks) sink.onAway?.(away);
    this.#options.onAway(this.stream.info.sender, away);
  }

  /** Whatever a sender's frames make go wrong, now or when their time comes, ends its projection and nothing more. */
  #play(take?: (now: Millis) => void): void {
    const now = performance.now();
    try {
      take?.(now);
      this.#player.play(now);
    } catch (error) {
      this.#breakdown = error;
      this.#options.onFinished(new Error(`The session broke down: ${(error as Error).message}.`));
      return;
    }
    if (this.#player.ending) this.#endAt = Math.min(this.#endAt, now + LONGEST_PLAYOUT);
    if (this.#player.done || now >= this.#endAt) this.#options.onFinished(undefined);
    else this.#alarm.set(Math.min(this.#player.wakeAt, this.#endAt));
  }

  #note(metric: MetricEvent): void {
    const { event, ...fields } = metric;
    this.#log(event, fields);
    for (const sink of this.#options.sinks) sink.onMetric?.(metric);
  }

  #tick(): void {
    const stats = this.#meter.take(performance.now());
    let overused = false;
    this.#log('stats', stats);
    for (const sink of this.#options.sinks) {
      sink.onStats?.(stats);
      if (sink.takeOveruse?.()) overused = true;
    }
    this.stream.report({ latencyMs: stats.latencyMs, stalls: stats.stalls, overused });
  }

  #log(event: string, fields: object): void {
    this.#options.log(event, { projectionId: this.stream.info.projectionId, ...fields });
  }
}
