import type { Millis } from '../../../../base/units.ts';
import { pictureSize } from '../../../../media/sps.ts';
import { WEBRTC_PORTS } from '../../../../net/ports.ts';
import type { RtcEnd, RtcReceiver } from '../../../../net/rtc/rtc-receiver.ts';
import type { IncomingStream } from '../../incoming-stream.ts';
import type { Presentation, PresentationEvents } from '../presentation.ts';
import type { LiveKind } from '../protocol.ts';
import type { LiveFrame } from './frame-numbering.ts';
import { GuestClock } from './guest-clock.ts';
import { checkSize, PastLimit, RateLimit } from './live-limits.ts';
import { LiveStream } from './live-stream.ts';
import { Vp8Converter } from './vp8-converter.ts';

/** Shorter than the silence that ends a connection, so that the true cause is told. */
const PICTURE_TIMEOUT: Millis = 8000;
const MESSAGES = {
  blocked: `The picture cannot reach the TV. A firewall may be blocking UDP ports ${WEBRTC_PORTS.first} to ${WEBRTC_PORTS.last} there. Photos and videos do not need them.`,
  noPicture: 'The browser reached the TV, but sent no picture.',
  silent: 'The connection was lost: nothing more came from the browser.',
  closed: 'The connection was closed.',
  unplayable: 'The TV could not play what the browser sent.',
} as const;

/** A guest's camera or screen, over WebRTC. */
export class LivePresentation implements Presentation {
  readonly #kind: LiveKind;
  readonly #address: string;
  readonly #events: PresentationEvents;
  readonly #createdAt: Millis = performance.now();
  readonly #clock = new GuestClock();
  #receiver: RtcReceiver | undefined;
  #stream: LiveStream | undefined;
  #converter: Vp8Converter | undefined;
  #answering: Promise<unknown> | undefined;
  #over = false;

  /** `address`: the one of this device's that the guest has reached. */
  constructor(kind: LiveKind, address: string, events: PresentationEvents) {
    this.#kind = kind;
    this.#address = address;
    this.#events = events;
  }

  get heardAt(): Millis {
    return this.#receiver?.heardAt ?? this.#createdAt;
  }

  /** Comes before `open`. Rejects with a sentence for the guest. */
  answer(offer: string): Promise<string> {
    // werift is slow to load, and most receivers never need it.
    const answer = import('../../../../net/rtc/rtc-receiver.ts').then(({ RtcReceiver }) => {
      if (this.#over) throw new Error(MESSAGES.closed);
      this.#receiver = new RtcReceiver(this.#address, ['H264', 'VP8']);
      return this.#receiver.answer(offer);
    });
    this.#answering = answer.catch(() => {});
    return answer;
  }

  open(sender: string): Promise<IncomingStream> {
    return new Promise((resolve, reject) => {
      const receiver = this.#receiver;
      if (!receiver || this.#over) throw new Error(MESSAGES.closed);
      const clock = this.#clock;
      const limit = new RateLimit();
      const audio = receiver.media.audioType !== undefined;
      const timer = setTimeout(
        () => reject(new Error(receiver.connected ? MESSAGES.noPicture : MESSAGES.blocked)),
        PICTURE_TIMEOUT,
      );
      const show = (frame: LiveFrame): void => {
        if (frame.key) {
          const size = checkSize(pictureSize(frame.config));
          this.#stream ??= new LiveStream({ sender, kind: this.#kind, audio, ...size }, receiver, clock);
          clearTimeout(timer);
          resolve(this.#stream);
        }
        this.#stream?.pushFrame(frame);
      };
      const onEnd = (end: RtcEnd): void => {
        const message = messageFor(end);
        clearTimeout(timer);
        reject(new Error(message));
        if (this.#stream && !this.#over) this.#events.onFailed(end instanceof Error ? 'failed' : 'lost', message);
      };
      if (receiver.media.codec === 'VP8')
        this.#converter = new Vp8Converter({
          onFrame: show,
          onError: onEnd,
          requestKeyframe: () => receiver.requestKeyframe(),
        });
      void receiver
        .receive({
          onFrame: (frame, now) => {
            limit.check(frame, now);
            const timed = { ...frame, time: clock.videoTime(frame.timestamp, now) };
            if (this.#converter) this.#converter.push(timed);
            else show(timed);
          },
          onAudio: (timestamp, data, now) => {
            const time = clock.audioTime(timestamp, now);
            if (time !== undefined) this.#stream?.pushAudio(time, data);
          },
          onSenderReport: (...report) => clock.onSenderReport(...report),
        })
        .then(onEnd);
    });
  }

  stop(): void {
    this.#over = true;
    this.#stream?.end();
  }

  async close(): Promise<void> {
    this.#over = true;
    this.#stream?.stop();
    // A port that is still being opened would be left open.
    await this.#answering;
    await Promise.all([this.#receiver?.close(), this.#converter?.close()]);
  }
}

function messageFor(end: RtcEnd): string {
  if (end instanceof PastLimit) return end.message;
  return end instanceof Error ? MESSAGES.unplayable : MESSAGES[end];
}
