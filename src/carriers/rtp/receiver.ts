import { EventEmitter } from 'node:events';
import { Alarm } from '../../base/alarm.ts';
import type { Millis } from '../../base/units.ts';
import type { AudioPacket } from '../../media/frame.ts';
import { LARGEST_PACKET } from '../../media/opus.ts';
import type { ControlBody } from '../../protocol/control-messages.ts';
import type { MediaEvents } from '../../protocol/session.ts';
import type { TackSession } from '../../protocol/session-setup.ts';
import type { TackServer } from '../../transport/internal.ts';
import type { MediaReceiver } from '../carrier.ts';
import { type DueAt, RtpReorderBuffer } from './reorder.ts';
import type { Srtp } from './srtp.ts';

/** RTP's last packets may be this far behind the message that says they were the last. */
const STRAGGLERS: Millis = 100;

export class RtpReceiver extends EventEmitter<MediaEvents> implements MediaReceiver {
  readonly transport = 'rtp';
  readonly token: Buffer;
  readonly asksForKeyframes = false;
  readonly #session: TackSession;
  readonly #server: TackServer;
  readonly #srtp: { video: Srtp; audio: Srtp };
  readonly #alarm = new Alarm(() => this.#release());
  #buffer: RtpReorderBuffer | undefined;
  /** The latest time seen on the sender's clock, which 32-bit timestamps are read against. */
  #senderTime: Millis = 0;
  #end: { message: ControlBody<'videoEnd'>; at: Millis } | undefined;

  constructor(session: TackSession, server: TackServer, token: Buffer, srtp: { video: Srtp; audio: Srtp }) {
    super();
    this.token = token;
    this.#session = session.on('videoEnd', this.#onEnd);
    this.#server = server.on('foreign', this.#receive);
    this.#srtp = srtp;
  }

  feedbackPackets(): number {
    return 0;
  }

  follow(dueAt: DueAt, senderTime: Millis): void {
    this.#buffer = new RtpReorderBuffer(dueAt);
    this.#senderTime = senderTime;
  }

  close(): void {
    this.#server.off('foreign', this.#receive);
    this.#session.off('videoEnd', this.#onEnd);
    this.#alarm.cancel();
    this.#buffer = undefined;
  }

  readonly #receive = (datagram: Buffer): void => {
    const audio = this.#srtp.audio.open(datagram, this.#senderTime);
    if (audio && audio.payload.length <= LARGEST_PACKET)
      this.#emitAudio({ time: audio.frame.pts, data: audio.payload });
    const packet = this.#srtp.video.open(datagram, this.#senderTime);
    if (!packet) return;
    this.#senderTime = packet.frame.pts;
    this.#buffer?.add(packet, performance.now());
    this.#release();
  };

  #emitAudio(packet: AudioPacket): void {
    try {
      this.emit('audio', packet);
    } catch (error) {
      this.#session.fail(error);
    }
  }

  readonly #onEnd = (message: ControlBody<'videoEnd'>): void => {
    this.#end = { message, at: performance.now() + STRAGGLERS };
    this.#release();
  };

  #release(): void {
    const buffer = this.#buffer;
    if (!buffer) return;
    const end = this.#end && performance.now() >= this.#end.at ? this.#end : undefined;
    const now = end ? Number.POSITIVE_INFINITY : performance.now();
    try {
      for (let frame = buffer.take(now); frame; frame = buffer.take(now)) this.emit('video', { type: 'frame', frame });
      if (end) this.emit('video', { type: 'end', ...end.message });
      else this.#alarm.set(Math.min(buffer.wakeAt, this.#end?.at ?? Number.POSITIVE_INFINITY));
    } catch (error) {
      this.#session.fail(error);
    }
  }
}
