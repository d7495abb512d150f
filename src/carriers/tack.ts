import { EventEmitter } from 'node:events';
import type { AudioPacket } from '../media/frame.ts';
import type { MediaEvents } from '../protocol/session.ts';
import type { TackSession } from '../protocol/session-setup.ts';
import type { VideoMessage } from '../protocol/video-messages.ts';
import type { MediaReceiver, MediaSender } from './carrier.ts';
import { TOKEN_BYTES } from './keys.ts';

/** The video shares the session's own stream. */
export function tackSender(session: TackSession): MediaSender {
  return {
    way: { pipe: session },
    broken: session.ended,
    controller: undefined,
    link: () => session.stream.stats(),
    stats: () => session.stream.stats(),
    close: () => session.supply(undefined),
  };
}

export class TackReceiver extends EventEmitter<MediaEvents> implements MediaReceiver {
  readonly transport = 'tack';
  readonly token = Buffer.alloc(TOKEN_BYTES);
  readonly asksForKeyframes = true;
  readonly #session: TackSession;

  constructor(session: TackSession) {
    super();
    this.#session = session.on('video', this.#onVideo).on('audio', this.#onAudio).on('filler', this.#onFiller);
  }

  feedbackPackets(): number {
    return 0;
  }

  close(): void {
    this.#session.off('video', this.#onVideo).off('audio', this.#onAudio).off('filler', this.#onFiller);
  }

  readonly #onVideo = (message: VideoMessage): void => void this.emit('video', message);
  readonly #onAudio = (packet: AudioPacket): void => void this.emit('audio', packet);
  readonly #onFiller = (bytes: number): void => void this.emit('filler', bytes);
}
