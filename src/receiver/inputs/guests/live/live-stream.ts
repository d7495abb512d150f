import { randomUUID } from 'node:crypto';
import type { Millis } from '../../../../base/units.ts';
import type { Size } from '../../../../media/frame.ts';

import type { RtcReceiver } from '../../../../net/rtc/rtc-receiver.ts';
import { round } from '../../../../protocol/summary.ts';
import type { IncomingStream, StreamInfo, StreamListener, StreamStats } from '../../incoming-stream.ts';
import type { LiveKind } from '../protocol.ts';
import { FrameNumbering, LIVE_FPS, type LiveFrame } from './frame-numbering.ts';
import type { GuestClock } from './guest-clock.ts';

const STILL_INTERVAL: Millis = 20;
/** A browser reports about once a second. With no word for longer, a picture that does not change has stalled. */
const LONGEST_QUIET: Millis = 2000;

type Connection = Pick<RtcReceiver, 'heardAt' | 'feedbackPackets' | 'reception' | 'requestKeyframe'>;

export interface LiveSource extends Size {
  sender: string;
  kind: LiveKind;
  audio: boolean;
}

/** A browser's picture and sound, as a projection takes them. */
export class LiveStream implements IncomingStream {
  readonly info: StreamInfo;
  readonly clock: GuestClock;
  readonly #connection: Connection;
  readonly #numbering: FrameNumbering;
  #listener: StreamListener | undefined;
  /** What came before `start`. */
  readonly #early: ((listener: StreamListener) => void)[] = [];
  #stillTimer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor({ sender, kind, width, height, audio }: LiveSource, connection: Connection, clock: GuestClock) {
    this.info = {
      projectionId: randomUUID(),
      continues: undefined,
      sender,
      transport: 'webrtc',
      source: kind,
      width,
      height,
      fps: LIVE_FPS,
      live: true,
      audio,
      trial: undefined,
    };
    this.clock = clock;
    this.#connection = connection;
    this.#numbering = new FrameNumbering(kind);
  }

  readonly requestKeyframe = (): void => this.#connection.requestKeyframe();

  start(listener: StreamListener): void {
    this.#listener = listener;
    this.#stillTimer = setInterval(() => this.#sayIfStill(performance.now()), STILL_INTERVAL);
    for (const give of this.#early.splice(0)) this.#give(give);
  }

  stop(): void {
    this.#stopped = true;
    clearInterval(this.#stillTimer);
  }

  /** The browser has its feedback by RTCP. */
  report(): void {}

  stats(): StreamStats {
    const { reception, feedbackPackets } = this.#connection;
    return {
      rttMs: reception?.rtt === undefined ? null : round(reception.rtt, 1),
      packetsRepaired: reception?.repaired ?? 0,
      tacksSent: 0,
      iacksSent: 0,
      feedbackPackets,
    };
  }

  pushFrame(given: LiveFrame): void {
    const frame = this.#numbering.place(given);
    this.#give((listener) => listener.onVideo({ type: 'frame', frame }));
  }

  pushAudio(time: Millis, data: Buffer): void {
    this.#give((listener) => listener.onAudio({ time, data }));
  }

  end(): void {
    const { given } = this.#numbering;
    clearInterval(this.#stillTimer);
    this.#give((listener) => listener.onVideo({ type: 'end', given }));
  }

  #give(give: (listener: StreamListener) => void): void {
    if (this.#stopped) return;
    if (this.#listener) give(this.#listener);
    else this.#early.push(give);
  }

  /** A browser does not say that its picture is still. If a frame was only late, its own time shows the stall when it comes. */
  #sayIfStill(now: Millis): void {
    const { reception, heardAt } = this.#connection;
    const time = this.clock.arriving(now);
    if (time === undefined || !reception?.settled || now - heardAt > LONGEST_QUIET) return;
    if (this.#numbering.mayBeStill(time)) this.#give((listener) => listener.onVideo({ type: 'still', time }));
  }
}
