import { randomUUID } from 'node:crypto';
import type { Millis } from '../../../../base/units.ts';
import type { PlaybackCommand, PlaybackState } from '../../../../media/playback.ts';
import { ClockSync } from '../../../../protocol/clock-sync.ts';
import { withinPlaybackLimits } from '../../../../protocol/playback-messages.ts';
import type { FrameSink, FrameSource, SourceEnd } from '../../../../sources/frame-source.ts';
import type { LinkReading } from '../../../../sources/rate/link-estimate.ts';
import { RateController } from '../../../../sources/rate/rate-controller.ts';
import type { IncomingStream, PlaybackReport, StreamInfo, StreamListener, StreamStats } from '../../incoming-stream.ts';

/** Its frames cross no link, so only their ceiling and the CPUs hold them back. This is 100 Mbit/s, and always empty. */
const NO_LINK: LinkReading = { outstanding: 0, capacity: 12_500, roundTrip: 0, overdue: 0 };
/** TCP's repairs and acknowledgements are the system's, which does not tell of them. */
const NO_STATS: StreamStats = { rttMs: null, packetsRepaired: 0, tacksSent: 0, iacksSent: 0, feedbackPackets: null };

export interface LocalStreamEvents {
  onPlayback(state: PlaybackState): void;
  /** Before the projection is told. */
  onEnd(end: SourceEnd): void;
  onError(error: Error): void;
}

/** A source that runs in the receiver, as a stream from a sender whose clock is the receiver's own. */
export class LocalStream implements IncomingStream {
  readonly info: StreamInfo;
  readonly clock = new ClockSync();
  readonly #source: FrameSource;
  readonly #events: LocalStreamEvents;
  readonly #controller: RateController | undefined;
  #listener: StreamListener | undefined;
  #running: Promise<void> | undefined;
  #sequence = 0;
  /** The time up to which the picture has been given. */
  #horizon: Millis = Number.POSITIVE_INFINITY;

  constructor(source: FrameSource, from: Pick<StreamInfo, 'sender' | 'transport'>, events: LocalStreamEvents) {
    const { width, height, fps, kind, live, audio } = source.info;
    this.info = {
      ...from,
      projectionId: randomUUID(),
      continues: undefined,
      source: kind,
      width,
      height,
      fps,
      live,
      audio: !!audio,
      trial: undefined,
    };
    this.#source = source;
    this.#events = events;
    this.#controller = source.ceiling ? new RateController(source.info, source.ceiling) : undefined;
  }

  readonly requestKeyframe = (): void => this.#source.requestKeyframe();

  readonly command = (command: PlaybackCommand): void => {
    // The source may answer at once, and its asker may be in the middle of one of its events.
    queueMicrotask(() => this.#source.playback?.command(command));
  };

  /** How overdue its next picture is, while it plays. */
  lag(now: Millis): Millis {
    const state = this.#source.playback?.state;
    return state?.status === 'playing' ? Math.max(0, now - Math.max(this.#horizon, state.at)) : 0;
  }

  start(listener: StreamListener): void {
    this.#listener = listener;
    this.#source.playback?.onChange((state) => {
      this.#events.onPlayback(state);
      this.#listener?.onPlayback(withinPlaybackLimits(state));
    });
    this.#running = this.#source.run(this.#sink()).then(
      (end) => {
        this.#events.onEnd(end);
        this.#listener?.onVideo({ type: 'end', given: end.given, stoppedAt: end.stoppedAt });
      },
      (error: Error) => this.#events.onError(error),
    );
  }

  /** Makes the source come to an end, which the projection then plays to. */
  finish(): void {
    this.#source.stop();
  }

  stop(): void {
    this.#listener = undefined;
    this.#source.stop();
  }

  /** Resolves when the source's processes have gone. */
  async close(): Promise<void> {
    this.stop();
    await this.#running;
  }

  report({ overused }: PlaybackReport): void {
    this.#controller?.onPage(overused);
    this.#controller?.onSecond(performance.now());
  }

  stats(): StreamStats {
    return NO_STATS;
  }

  #sink(): FrameSink {
    const controller = this.#controller;
    return {
      congested: () => false,
      ...(controller && { plan: (frame, now) => controller.plan(frame, NO_LINK, now) }),
      onFrame: (frame): void => {
        this.#horizon = frame.dts;
        controller?.onFrame(frame.data.length);
        this.#listener?.onVideo({ type: 'frame', frame: { ...frame, sequence: this.#sequence++, incomplete: false } });
      },
      onAudio: (packet) => this.#listener?.onAudio(packet),
      onStill: (time): void => {
        this.#horizon = time;
        this.#listener?.onVideo({ type: 'still', time });
      },
    };
  }
}
