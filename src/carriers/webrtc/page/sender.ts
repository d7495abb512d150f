import type { ToPage } from '../protocol.ts';
import { chromium, type TappedSender } from './chromium.ts';

type Settings = Extract<ToPage, { type: 'send' }>;

/** The sending end: pictures go in, and each frame is copied out as the encoder gives it. */
export class PictureSender {
  readonly #settings: Settings;
  readonly #track = new chromium.MediaStreamTrackGenerator({ kind: 'video' });
  readonly #writer = this.#track.writable.getWriter();

  constructor(connection: RTCPeerConnection, settings: Settings, onEncoded: (frame: ArrayBuffer) => void) {
    this.#settings = settings;
    const sendEncodings = [{ maxBitrate: settings.maxBitrate, maxFramerate: settings.fps }];
    const transceiver = connection.addTransceiver(this.#track, { direction: 'sendonly', sendEncodings });
    const codecs = RTCRtpSender.getCapabilities('video')?.codecs ?? [];
    const h264 = codecs.filter((codec) => codec.mimeType === 'video/H264' && /mode=1/.test(codec.sdpFmtpLine ?? ''));
    if (h264.length === 0) throw new Error('it has no H.264 encoder');
    transceiver.setCodecPreferences([...h264, ...codecs.filter(({ mimeType }) => mimeType === 'video/rtx')]);
    const { readable, writable } = (transceiver.sender as TappedSender).createEncodedStreams();
    const tap = new TransformStream<RTCEncodedVideoFrame, RTCEncodedVideoFrame>({
      transform(frame, onward): void {
        onEncoded(frame.data);
        onward.enqueue(frame);
      },
    });
    void readable.pipeThrough(tap).pipeTo(writable);
  }

  /** Chromium starts at 300 kbit/s unless the answer says otherwise, and would spend a short trial climbing. */
  withStartBitrate(answer: string): string {
    const kbps = Math.round(this.#settings.maxBitrate / 2000);
    return answer.replace(/^a=fmtp:.*profile-level-id.*$/gm, `$&;x-google-start-bitrate=${kbps}`);
  }

  setContent(content: 'text' | 'motion'): void {
    this.#track.contentHint = content === 'text' ? 'detail' : 'motion';
  }

  push(pixels: ArrayBuffer): void {
    const { width: codedWidth, height: codedHeight } = this.#settings;
    const init = { format: 'I420', codedWidth, codedHeight, timestamp: 1000 * performance.now(), transfer: [pixels] };
    void this.#writer.write(new VideoFrame(pixels, init as VideoFrameBufferInit));
  }
}
