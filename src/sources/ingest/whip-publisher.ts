import type { RTCPeerConnection, RTCRtpTransceiver, RtpPacket } from 'werift';
import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { ASSUMED_FPS } from '../../ffmpeg/probe.ts';
import { KeyframeGate } from '../../media/keyframe-gate.ts';
import { LARGEST_PACKET, PACKET_TIME, SAMPLE_RATE } from '../../media/opus.ts';
import { answerOffer, createConnection, VIDEO_CLOCK } from '../../net/webrtc.ts';
import { expand32 } from '../../transport/internal.ts';
import type { IngestStream } from './ingest-stream.ts';
import { PublisherClock } from './publisher-clock.ts';
import { RtpFrames } from './rtp-frames.ts';
import { StandIn } from './stand-in.ts';
import { JITTER } from './timeline.ts';

const SILENCE: Millis = 10_000;
const KEYFRAME_SPACING: Millis = 300;
/** Chromium would start at 300 kbit/s, and take half a minute over a sharp picture. */
const START_RATE = 'x-google-start-bitrate=4000';

/** Puts one track's timestamps on this clock. Both tracks are sent as they are made, so that keeps them in step. */
export function timeline(rate: number): (timestamp: number, now: Millis) => Millis {
  let clock = new PublisherClock();
  let last: number | undefined;
  return (timestamp, now) => {
    const next = expand32(timestamp, last ?? timestamp + 2 ** 32);
    // A jump forwards needs no care, since nothing is put in the future.
    if ((1000 * ((last ?? next) - next)) / rate > JITTER) clock = new PublisherClock();
    last = next;
    return clock.mapLive((1000 * last) / rate, now);
  };
}

/** One WebRTC connection that sends to us. */
export class WhipPublisher {
  readonly #connection: RTCPeerConnection;
  readonly #closed = new AbortController();
  #heardAt: Millis = performance.now();
  #askedAt: Millis = 0;
  #ssrc: number | undefined;

  constructor(address: string) {
    this.#connection = createConnection(address);
    this.#connection.connectionStateChange.subscribe(
      (state) => ['failed', 'closed'].includes(state) && this.#closed.abort(),
    );
  }

  async answer(offer: string): Promise<string> {
    const answer = await answerOffer(this.#connection, offer, () => {
      for (const transceiver of this.#connection.getTransceivers()) transceiver.direction = 'recvonly';
    });
    return answer.replace(/^a=fmtp:.*packetization-mode[^\r\n]*/m, `$&;${START_RATE}`);
  }

  /** Resolves when it has left, or `signal` aborts. */
  async play(stream: IngestStream, signal: AbortSignal): Promise<void> {
    const [video, audio] = ['video', 'audio'].map((kind) =>
      this.#connection.getTransceivers().find((each) => each.kind === kind),
    );
    const [frames, videoTime, audioTime] = [new RtpFrames(), timeline(VIDEO_CLOCK), timeline(SAMPLE_RATE)];
    const over = AbortSignal.any([signal, this.#closed.signal]);
    const hear = (transceiver: RTCRtpTransceiver | undefined, take: (packet: RtpPacket) => void): void =>
      void transceiver?.receiver.track.onReceiveRtp.subscribe((packet) => {
        this.#heardAt = performance.now();
        if (!over.aborted) take(packet);
      });
    const gate = new KeyframeGate();
    const standIn = new StandIn(stream);
    let wanted = false;
    const requestKeyframe = (): void => {
      wanted = true;
      if (this.#ssrc === undefined || performance.now() - this.#askedAt < KEYFRAME_SPACING) return;
      this.#askedAt = performance.now();
      video?.receiver.sendRtcpPLI(this.#ssrc).catch(() => {});
    };

    // WebRTC does not say its rate. A slower publisher is only taken for still between its frames.
    stream.begin({ fps: ASSUMED_FPS, audio: !!audio, requestKeyframe });
    hear(video, ({ header, payload }) => {
      this.#ssrc = header.ssrc;
      for (const frame of frames.push({ ...header, payload }, performance.now())) {
        if (frame === 'lost') {
          gate.close();
          stream.lose();
        } else if (gate.pass(frame)) {
          const time = videoTime(frame.timestamp, performance.now());
          void standIn.cancel();
          stream.push({ ...frame, dts: time, pts: time });
          if (frame.key) wanted = false;
        }
        // A request may be lost, or come too soon after the last, so it is made until it is met.
        if (wanted || !gate.open) requestKeyframe();
      }
    });
    hear(audio, ({ header, payload }) => {
      if (payload.length === 0 || payload.length > LARGEST_PACKET) return;
      const time = audioTime(header.timestamp, performance.now()) - PACKET_TIME;
      standIn.onSound(time, performance.now());
      stream.pushAudio({ time, data: payload });
    });
    while (!over.aborted && performance.now() < this.#heardAt + SILENCE)
      await sleepUntil(this.#heardAt + SILENCE, over);
    await standIn.cancel();
  }

  close(): void {
    this.#closed.abort();
    this.#connection.close().catch(() => {});
  }
}
