import type { BytesPerMs, Millis } from '../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../media/frame.ts';
import type { FrameSink, FrameSource, FrameTarget, PendingFrame, SourceEnd } from '../sources/frame-source.ts';
import { backlogOf, type LinkReading, readLink } from '../sources/rate/link-estimate.ts';
import { RateController } from '../sources/rate/rate-controller.ts';
import type { ReceiverConnection } from './connection.ts';
import { SendQueue } from './send-queue.ts';
import { type SenderStatus, StatusMeter } from './status.ts';

/** What audio takes of the link, headers included: 150 kbit/s. */
const AUDIO_RATE: BytesPerMs = 19;

/** Takes a source's frames to the present connection: through the send queue if its carrier is reliable, and straight out if not. */
export class MediaWriter implements FrameSink {
  readonly queue: SendQueue;
  readonly plan: FrameSink['plan'];
  readonly #source: FrameSource;
  readonly #controller: RateController | undefined;
  readonly #meter: StatusMeter;
  #connection: ReceiverConnection;
  #audioAt: Millis = Number.NEGATIVE_INFINITY;
  /** The link is so slow that audio would leave the video nothing. */
  #starved = false;

  /** `onDropped`: stale video has been dropped, and a keyframe asked for. */
  constructor(source: FrameSource, connection: ReceiverConnection, onDropped: () => void) {
    const controller = source.ceiling ? new RateController(source.info, source.ceiling) : undefined;
    this.queue = new SendQueue({ live: source.info.live, mayDrop: source.mayDrop }, () => {
      onDropped();
      source.requestKeyframe();
    });
    this.plan =
      controller &&
      ((frame: PendingFrame, now: Millis): FrameTarget | undefined => {
        const reading = this.#sampleLink(now);
        return reading && controller.plan(frame, reading, now);
      });
    this.#source = source;
    this.#controller = controller;
    this.#meter = new StatusMeter(this.queue, controller);
    this.#connection = connection;
    this.#attach();
  }

  /** Goes on over a new connection. `nextSequence` is the first frame that the receiver lacks. */
  resume(connection: ReceiverConnection, nextSequence: number | undefined): void {
    this.#connection = connection;
    this.#starved = false;
    this.queue.resume(nextSequence, performance.now());
    this.#source.onResumed?.();
    this.#source.requestKeyframe();
    this.#attach();
  }

  /** Once a second. */
  takeStatus(now: Millis): SenderStatus {
    this.#controller?.onSecond(now);
    return this.#meter.read(now);
  }

  congested(now: Millis): boolean {
    const reading = this.#sampleLink(now);
    return this.queue.congested(now, reading && backlogOf(reading));
  }

  onFrame(frame: EncodedFrame): void {
    const { way } = this.#connection.mediaSender;
    this.#meter.onFrame(frame.index, frame.data.length);
    this.#controller?.onFrame(frame.data.length);
    if ('pipe' in way) {
      this.queue.pushFrame(frame, performance.now());
      way.pipe.pull();
    } else {
      way.sendFrame(frame);
    }
  }

  onAudio(packet: AudioPacket): void {
    const { way } = this.#connection.mediaSender;
    if (this.#starved) return;
    this.#audioAt = performance.now();
    if ('pipe' in way) {
      this.queue.pushAudio(packet, performance.now());
      way.pipe.pull();
    } else {
      way.sendAudio(packet);
    }
  }

  onStill(time: Millis): void {
    const { way } = this.#connection.mediaSender;
    if (!('pipe' in way)) return;
    this.queue.pushNotice({ type: 'still', time }, performance.now());
    way.pipe.pull();
  }

  end({ given, stoppedAt }: SourceEnd): void {
    const { session, mediaSender } = this.#connection;
    if ('pipe' in mediaSender.way) {
      this.queue.pushNotice({ type: 'end', given, stoppedAt }, performance.now());
      mediaSender.way.pipe.pull();
    } else {
      session.send('videoEnd', { given, stoppedAt });
    }
  }

  #attach(): void {
    const { session, mediaSender } = this.#connection;
    this.#meter.follow(this.#connection);
    session.on('ping', ({ pageStrained = false }) => this.#controller?.onPage(pageStrained));
    session.on('keyframe', () => this.#source.requestKeyframe());
    if ('pipe' in mediaSender.way) mediaSender.way.pipe.supply(() => this.queue.next(performance.now()));
  }

  /** What the carrier knows of the link, less what the audio takes of it. TCP is asked only for a picture that follows it. */
  #sampleLink(now: Millis): LinkReading | undefined {
    const { mediaSender } = this.#connection;
    const stats = mediaSender.link?.() ?? (this.#controller && mediaSender.kernelLink?.());
    if (!stats) return undefined;
    const reading = readLink(stats, this.queue.bytes);
    const { capacity } = reading;
    this.#starved = capacity < 2 * AUDIO_RATE && this.queue.congested(now, backlogOf(reading));
    const audioRate = now - this.#audioAt < 1000 ? AUDIO_RATE : 0;
    return { ...reading, capacity: Math.max(capacity / 2, capacity - audioRate) };
  }
}
