import type { EventEmitter } from 'node:events';
import { decodeAudio } from './audio-messages.ts';
import { Channel, ChunkReader } from './chunks.ts';
import { decodeControl } from './control-messages.ts';
import { VideoMessageReader } from './video-messages.ts';

/** Turns the bytes of one reliable stream into a session's events. */
export class MessageReader {
  readonly #events: Pick<EventEmitter, 'emit'>;
  readonly #chunks = new ChunkReader();
  readonly #video = new VideoMessageReader();

  constructor(events: Pick<EventEmitter, 'emit'>) {
    this.#events = events;
  }

  /** Throws on a malformed message, or on what a listener throws. */
  push(piece: Buffer): void {
    for (const { channel, body } of this.#chunks.push(piece)) {
      if (channel === Channel.filler) {
        this.#events.emit('filler', body.length);
      } else if (channel === Channel.video) {
        const message = this.#video.read(body);
        if (message) this.#events.emit('video', message);
      } else if (channel === Channel.audio) {
        const packet = decodeAudio(body);
        if (packet) this.#events.emit('audio', packet);
      } else {
        const message = decodeControl(body);
        if (message) this.#events.emit(message.type, message.body);
      }
    }
  }
}
