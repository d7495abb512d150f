import { EventEmitter } from 'node:events';
import { Alarm } from '../../base/alarm.ts';
import type { Millis } from '../../base/units.ts';
import type { Ffmpeg } from '../../ffmpeg/ffmpeg.ts';
import { startSrtListener } from '../../ffmpeg/srt.ts';
import type { ControlBody } from '../../protocol/control-messages.ts';
import type { MediaEvents } from '../../protocol/session.ts';
import type { TackSession } from '../../protocol/session-setup.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import type { TackServer } from '../../transport/internal.ts';
import type { MediaReceiver } from '../carrier.ts';
import { freeLoopbackPort, LOOPBACK, Tunnel } from '../tunnel.ts';
import { LabelledFrameReader } from './labels.ts';
import { srtOptions } from './options.ts';

/** The caller's latency is then the longer, and holds. So nothing that a sender says becomes an argument here. */
const LEAST_LATENCY: Millis = 0;
/** After the video's end, a frame that is this much later than the last one's gap has been dropped. */
const STRAGGLERS: Millis = 100;

/** libsrt as a listener, through ffmpeg. */
export class SrtReceiver extends EventEmitter<MediaEvents> implements MediaReceiver {
  readonly transport = 'srt';
  readonly token: Buffer;
  readonly asksForKeyframes = false;
  readonly #tunnel: Tunnel;
  readonly #ffmpeg: Ffmpeg;
  readonly #session: TackSession;
  readonly #alarm = new Alarm(() => this.#checkEnd());
  #closed = false;
  #sentInSetUp = 0;
  #last = { index: -1, dts: Number.NaN, nextBy: 0 };
  #end: ControlBody<'videoEnd'> | undefined;

  private constructor(session: TackSession, token: Buffer, tunnel: Tunnel, ffmpeg: Ffmpeg) {
    super();
    this.token = token;
    this.#tunnel = tunnel;
    this.#ffmpeg = ffmpeg;
    this.#session = session.on('videoEnd', this.#onEnd);
    const reader = new LabelledFrameReader();
    ffmpeg.stdout.once('data', () => session.send('carrierOpen', {}));
    void ffmpeg.exited
      .catch((error: Error) => error.message)
      .then((cause) => this.#closed || session.send('rivalFailed', { reason: `${cause ?? 'ffmpeg ended'}.` }));
    ffmpeg.stdout.on('data', (piece: Buffer) => {
      try {
        for (const frame of reader.push(piece)) this.#give(frame);
      } catch (error) {
        session.fail(error);
      }
    });
  }

  static async open(session: TackSession, server: TackServer, token: Buffer): Promise<SrtReceiver> {
    const tunnel = await Tunnel.fromSender(server, token);
    try {
      tunnel.programPort = await freeLoopbackPort();
      const srt = srtOptions(session.stream, token, LEAST_LATENCY);
      const ffmpeg = await startSrtListener(`${LOOPBACK}:${tunnel.programPort}`, srt);
      return new SrtReceiver(session, token, tunnel, ffmpeg);
    } catch (error) {
      tunnel.close();
      throw error;
    }
  }

  follow(): void {
    this.#sentInSetUp = this.#tunnel.sent;
  }

  feedbackPackets(): number {
    return this.#tunnel.sent - this.#sentInSetUp;
  }

  close(): void {
    this.#closed = true;
    this.#session.off('videoEnd', this.#onEnd);
    this.#alarm.cancel();
    this.#ffmpeg.kill();
    this.#tunnel.close();
  }

  #give(frame: CarriedFrame): void {
    const { index, dts } = frame;
    this.#last = { index, dts, nextBy: performance.now() + (dts - this.#last.dts || 0) + STRAGGLERS };
    this.emit('video', { type: 'frame', frame });
    this.#checkEnd();
  }

  readonly #onEnd = (end: ControlBody<'videoEnd'>): void => {
    this.#end = end;
    this.#checkEnd();
  };

  /** The session's word of the end overtakes the frames that libsrt still holds. */
  #checkEnd(): void {
    const { index, nextBy } = this.#last;
    if (!this.#end || index < 0) return;
    if (index + 1 < this.#end.given && performance.now() < nextBy) this.#alarm.set(nextBy);
    else this.emit('video', { type: 'end', ...this.#end });
  }
}
