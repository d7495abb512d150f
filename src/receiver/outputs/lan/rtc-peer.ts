import { type RTCPeerConnection, type RTCRtpSender, RtpHeader, RtpPacket } from 'werift';
import type { Millis } from '../../../base/units.ts';
import { KeyframeGate } from '../../../media/keyframe-gate.ts';
import { SAMPLE_RATE } from '../../../media/opus.ts';
import { answerOffer, createConnection, VIDEO_CLOCK } from '../../../net/webrtc.ts';

/** A keyframe costs every viewer, so one that keeps losing its picture is answered less and less often. */
const KEYFRAME_SPACING = { least: 1000, most: 16_000 } as const;
/** A browser that is sent nothing asks for keyframes too. That is no fault of its own. */
const IDLE_AFTER: Millis = 1500;

/** Seconds since 1900, with 32 bits of fraction. */
function ntpNow(): bigint {
  const ms = performance.timeOrigin + performance.now() - Date.UTC(1900, 0, 1);
  return BigInt.asUintN(64, (BigInt(Math.round(ms)) << 32n) / 1000n);
}

/** One browser's WebRTC connection. It is sent to and never waited for. */
export class RtcPeer {
  readonly #connection: RTCPeerConnection;
  readonly #requestKeyframe: () => void;
  readonly #tracks: Partial<Record<string, { sender: RTCRtpSender; sequence: number }>> = {};
  readonly #gate = new KeyframeGate();
  #sentAt: Millis = Number.NEGATIVE_INFINITY;
  #asked = { at: Number.NEGATIVE_INFINITY, spacing: 0 };

  constructor(address: string, requestKeyframe: () => void) {
    this.#requestKeyframe = requestKeyframe;
    this.#connection = createConnection(address);
    this.#connection.connectionStateChange.subscribe((state) => state === 'connected' && requestKeyframe());
  }

  answer(offer: string): Promise<string> {
    return answerOffer(this.#connection, offer, () => {
      for (const transceiver of this.#connection.getTransceivers()) {
        const { sender, kind } = transceiver;
        transceiver.direction = 'sendonly';
        // The browser keeps the tracks of one stream in step.
        sender.streamId = 'tackcast';
        sender.onPictureLossIndication.subscribe(() => this.#onPictureLost(performance.now()));
        this.#tracks[kind] = { sender, sequence: 0 };
      }
    });
  }

  sendFrame(payloads: Buffer[], key: boolean, at: Millis): void {
    if (this.#connection.connectionState !== 'connected') {
      this.#gate.close();
      return;
    }
    if (!this.#gate.pass({ key })) return;
    this.#sentAt = performance.now();
    for (const [index, payload] of payloads.entries())
      this.#send('video', payload, (at * VIDEO_CLOCK) / 1000, index === payloads.length - 1);
  }

  sendAudio(packet: Buffer, at: Millis): void {
    this.#send('audio', packet, (at * SAMPLE_RATE) / 1000, false);
  }

  close(): void {
    this.#connection.close().catch(() => {});
  }

  #send(kind: 'video' | 'audio', payload: Buffer, ticks: number, marker: boolean): void {
    const track = this.#tracks[kind];
    if (!track || this.#connection.connectionState !== 'connected') return;
    const header = new RtpHeader({
      sequenceNumber: track.sequence++ % 2 ** 16,
      timestamp: Math.round(ticks) >>> 0,
      marker,
    });
    track.sender.sendRtp(new RtpPacket(header, payload)).catch(() => {});
    // werift gets the fraction of a second wrong in its sender reports, by which a browser lines up sound and picture.
    Reflect.set(track.sender, 'ntpTimestamp', ntpNow());
  }

  #onPictureLost(now: Millis): void {
    const { at, spacing } = this.#asked;
    if (now - at < spacing || (this.#gate.open && now - this.#sentAt > IDLE_AFTER)) return;
    const { least, most } = KEYFRAME_SPACING;
    this.#asked = { at: now, spacing: now - at > 2 * most ? least : Math.min(2 * spacing, most) };
    this.#requestKeyframe();
  }
}
