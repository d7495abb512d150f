import { randomUUID } from 'node:crypto';
import type { Millis } from '../../../base/units.ts';
import type { MediaReceiver } from '../../../carriers/carrier.ts';
import type { AudioPacket } from '../../../media/frame.ts';
import type { PlaybackCommand, PlaybackState } from '../../../media/playback.ts';
import type { ClockSync } from '../../../protocol/clock-sync.ts';
import type { ControlBody } from '../../../protocol/control-messages.ts';
import type { TackSession } from '../../../protocol/session-setup.ts';
import { round } from '../../../protocol/summary.ts';
import type { VideoMessage } from '../../../protocol/video-messages.ts';
import { RECEIVER_TIMEOUTS } from '../../life-cycle.ts';
import type { IncomingStream, PlaybackReport, StreamInfo, StreamListener, StreamStats } from '../incoming-stream.ts';

/** One connection from a sender. */
export interface Path {
  session: TackSession;
  mediaReceiver: MediaReceiver;
}

type Counts = Omit<StreamStats, 'rttMs'>;

/**
 * A sender that gives no `projectionId` is from a release that does not repeat its End after an outage. If it comes back
 * and then sends nothing for this long, not even that its picture is still, its source has ended.
 */
const UNSAID_END: Millis = 10_000;

const NO_COUNTS: Counts = { packetsRepaired: 0, tacksSent: 0, iacksSent: 0, feedbackPackets: 0 };

/** A tackcast sender's projection, which may outlast its connection. */
export class SenderStream implements IncomingStream {
  readonly info: StreamInfo;
  readonly clock: ClockSync;
  readonly requestKeyframe: (() => void) | undefined;
  readonly #repeatsEnd: boolean;
  #endTimer: NodeJS.Timeout | undefined;
  #given = 0;
  #path: Path;
  #listener: StreamListener | undefined;
  /** The first frame that has not arrived. */
  #nextSequence: number | undefined;
  /** The totals of earlier connections, less what this one sent before it had the projection. */
  #before = NO_COUNTS;
  #rttMs: StreamStats['rttMs'] = null;

  constructor(request: ControlBody<'project'>, sender: string, path: Path, clock: ClockSync) {
    const { width, height, fps, live, source, trial, resumed, sound = false, keyframes = request.reencoded } = request;
    const id = request.projectionId ?? request.id ?? randomUUID();
    this.info = {
      projectionId: resumed ? randomUUID() : id,
      continues: resumed ? id : undefined,
      sender,
      transport: path.mediaReceiver.transport,
      source,
      width,
      height,
      fps,
      live,
      audio: sound,
      trial,
    };
    this.clock = clock;
    this.#repeatsEnd = request.projectionId !== undefined;
    this.#path = path;
    this.#discountSetup();
    if (keyframes && path.mediaReceiver.asksForKeyframes)
      this.requestKeyframe = () => this.#path.session.send('keyframe', {});
  }

  start(listener: StreamListener): void {
    this.#listener = listener;
    this.#attach();
    if (this.info.continues) this.#awaitVideo();
  }

  /** Goes on over a new connection. Returns the first frame that it lacks. */
  resume(path: Path): number | undefined {
    this.#detach();
    this.#before = this.stats();
    this.#path = path;
    this.#discountSetup();
    this.#attach();
    this.#awaitVideo();
    this.#listener?.onResumed();
    return this.#nextSequence;
  }

  readonly command = (command: PlaybackCommand): void =>
    this.#path.session.send('command', { at: this.clock.peerTime(performance.now()), command });

  stop(error?: unknown): void {
    this.#detach();
    if (error) this.#path.session.fail(error);
  }

  report({ latencyMs, stalls, overused }: PlaybackReport): void {
    const { trial } = this.info;
    // Unless a trial asks, nothing but keep-alives shares the air with its video. No page may slow one arm down.
    if (trial && !trial.reports) return;
    this.#path.session.send('ping', {
      at: performance.now(),
      latencyMs: latencyMs ?? undefined,
      stalls,
      pageStrained: overused && !trial,
    });
  }

  stats(): StreamStats {
    const { session, mediaReceiver } = this.#path;
    const transport = session.stream.stats();
    const carrier = mediaReceiver.feedbackPackets();
    const before = this.#before;
    return {
      rttMs: this.#rttMs,
      packetsRepaired: before.packetsRepaired + transport.packetsRepaired,
      tacksSent: before.tacksSent + transport.tacksSent,
      iacksSent: before.iacksSent + transport.iacksSent,
      feedbackPackets: carrier === null ? null : (before.feedbackPackets ?? 0) + carrier + transport.packetsSent,
    };
  }

  #discountSetup(): void {
    const transport = this.#path.session.stream.stats();
    const before = this.#before;
    this.#before = {
      packetsRepaired: before.packetsRepaired - transport.packetsRepaired,
      tacksSent: before.tacksSent - transport.tacksSent,
      iacksSent: before.iacksSent - transport.iacksSent,
      feedbackPackets: (before.feedbackPackets ?? 0) - transport.packetsSent,
    };
  }

  #attach(): void {
    const { session, mediaReceiver } = this.#path;
    if (this.#listener) mediaReceiver.follow?.(this.#listener.dueAt, this.clock.peerTime(performance.now()));
    mediaReceiver.on('video', this.#onVideo).on('audio', this.#onAudio);
    session.on('pong', this.#onPong).on('playback', this.#onPlayback);
  }

  #awaitVideo(): void {
    if (this.#repeatsEnd) return;
    this.#endTimer = setTimeout(() => {
      // Another outage explains the silence.
      if (this.#path.session.stream.stats().silenceMs > RECEIVER_TIMEOUTS.dead) this.#awaitVideo();
      else this.#onVideo({ type: 'end', given: this.#given });
    }, UNSAID_END);
  }

  #detach(): void {
    clearTimeout(this.#endTimer);
    this.#path.mediaReceiver.off('video', this.#onVideo).off('audio', this.#onAudio);
    this.#path.session.off('pong', this.#onPong).off('playback', this.#onPlayback);
  }

  readonly #onVideo = (message: VideoMessage): void => {
    // A file's last frames may be sent again without it. A live source may fall silent later, when its publisher leaves.
    if (this.info.live || message.type === 'end') clearTimeout(this.#endTimer);
    else this.#endTimer?.refresh();
    if (message.type === 'frame') {
      this.#nextSequence = message.frame.sequence + 1;
      this.#given = message.frame.index + 1;
    }
    this.#listener?.onVideo(message);
  };

  readonly #onAudio = (packet: AudioPacket): void => this.#listener?.onAudio(packet);

  readonly #onPlayback = (state: PlaybackState): void => this.#listener?.onPlayback(state);

  /** The sender has a sample from every TACK; this end has one a second. */
  readonly #onPong = ({ rttMs }: ControlBody<'pong'>): void => {
    this.#rttMs = round(rttMs, 1);
  };
}
