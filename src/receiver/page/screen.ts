import type { FromPage } from '../outputs/page-protocol.ts';
import type { LipSync } from './lip-sync.ts';
import { Painter } from './painter.ts';

/** A decoder with frames this old, in ms, is thrown away: a keyframe is quicker than catching up. */
const MAX_BACKLOG = 700;
/** While newer frames wait, one is still drawn this often, in ms. */
const LONGEST_UNDRAWN = 50;
/** After this many errors in a row, the stream is beyond this browser. */
const MAX_FAILURES = 3;

export interface Frame {
  key: boolean;
  replay: boolean;
  /** The PTS in µs, and the DTS in ms. */
  timestamp: number;
  dts: number;
  config: Uint8Array;
  data: Uint8Array;
}

interface Decoded {
  frame: VideoFrame;
  receivedAt: number | undefined;
}

export interface ScreenEvents {
  send(message: FromPage): void;
  /** Called with why there is no picture, and with '' when there is one again. */
  onProblem(text: string): void;
  onDrawn?: ((width: number, height: number) => void) | undefined;
}

/** Decodes H.264 with WebCodecs, and draws the newest frame: at once, or when its sound is heard. */
export class Screen {
  readonly #painter: Painter;
  readonly #events: ScreenEvents;
  #sync: LipSync | undefined;
  /** Frames wait for their sound undecoded, since a decoder has only a few pictures to lend. */
  #held: { frame: Frame; receivedAt: number }[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #decoder: VideoDecoder | undefined;
  #config = '';
  /** By timestamp, oldest first: when each frame in the decoder was received. Replayed frames have no time. */
  readonly #inside = new Map<number, number | undefined>();
  #next: Decoded | undefined;
  #drawing = false;
  #replayEndedAt = 0;
  #newest: number | undefined;
  #drawnAt = 0;
  #failures = 0;
  #report = { drawn: 0, dropped: 0, delay: 0 };

  constructor(canvas: HTMLCanvasElement, events: ScreenEvents) {
    this.#painter = new Painter(canvas);
    this.#events = events;
  }

  /** Forgets the last projection, picture and all. `sync` is for the next, if that has sound. */
  clear(sync: LipSync | undefined): void {
    this.#sync = sync;
    this.#held = [];
    this.#next?.frame.close();
    this.#next = undefined;
    this.#discardDecoder();
    this.#failures = 0;
    this.#newest = undefined;
    this.#report = { drawn: 0, dropped: 0, delay: 0 };
    this.#painter.clear();
  }

  sendReport(): void {
    const { drawn, dropped, delay } = this.#report;
    this.#report = { drawn: 0, dropped: 0, delay: 0 };
    this.#events.send({
      type: 'report',
      drawn,
      dropped,
      delayMs: delay / Math.max(1, drawn),
      newest: this.#newest,
      hidden: document.hidden,
    });
  }

  receive(frame: Frame): void {
    if (!('VideoDecoder' in window)) {
      this.#events.onProblem('This browser has no WebCodecs. Use a current Chrome, Edge, Firefox or Safari.');
      return;
    }
    this.#newest = frame.timestamp;
    this.#held.push({ frame, receivedAt: performance.now() });
    this.#feed();
  }

  #feed(): void {
    clearTimeout(this.#timer);
    for (let next = this.#held[0]; next; next = this.#held[0]) {
      const wait = (this.#sync?.feedAt(next.frame.dts, next.receivedAt) ?? 0) - performance.now();
      if (wait >= 1) {
        this.#timer = setTimeout(() => this.#feed(), wait);
        return;
      }
      this.#held.shift();
      this.#decode(next.frame);
    }
  }

  #decode({ key, replay, timestamp, dts, config, data }: Frame): void {
    const now = performance.now();
    this.#sync?.onFed(dts, now);
    if (this.#backlog(now) > MAX_BACKLOG) this.#resync();
    try {
      if (key) this.#configure(config);
      if (!this.#decoder) {
        this.#report.dropped++;
        return;
      }
      this.#decoder.decode(new EncodedVideoChunk({ type: key ? 'key' : 'delta', timestamp, data }));
      this.#inside.set(timestamp, replay ? undefined : now);
    } catch (error) {
      this.#onError(error as Error);
    }
  }

  /** How long the oldest frame not yet taken up by the decoder has waited. Time spent on a replay is excused. */
  #backlog(now: number): number {
    const waiting = this.#decoder?.decodeQueueSize ?? 0;
    const receivedAt = waiting > 0 ? [...this.#inside.values()].at(-waiting) : undefined;
    return receivedAt === undefined ? 0 : now - Math.max(receivedAt, this.#replayEndedAt);
  }

  #configure(description: Uint8Array): void {
    const hex = Array.from(description, (byte) => byte.toString(16).padStart(2, '0')).join('');
    if (this.#decoder && hex === this.#config) return;
    this.#config = hex;
    this.#decoder ??= new VideoDecoder({
      output: (frame) => this.#onFrame(frame),
      error: (error) => this.#onError(error),
    });
    this.#decoder.configure({ codec: `avc1.${hex.slice(2, 8)}`, description, optimizeForLatency: true });
  }

  #onFrame(frame: VideoFrame): void {
    const now = performance.now();
    const receivedAt = this.#inside.get(frame.timestamp);
    // Frames come out in display order, so an earlier one that is still listed never will.
    for (const timestamp of this.#inside.keys()) if (timestamp <= frame.timestamp) this.#inside.delete(timestamp);
    if (receivedAt === undefined) this.#replayEndedAt = now;

    if ((this.#decoder?.decodeQueueSize ?? 0) > 0 && now - this.#drawnAt < LONGEST_UNDRAWN) {
      this.#drop({ frame, receivedAt });
      return;
    }
    if (this.#next) this.#drop(this.#next);
    this.#next = { frame, receivedAt };
    if (!this.#drawing) void this.#drawNewest();
  }

  #drop({ frame, receivedAt }: Decoded): void {
    frame.close();
    if (receivedAt !== undefined) this.#report.dropped++;
  }

  async #drawNewest(): Promise<void> {
    this.#drawing = true;
    try {
      for (let next = this.#next; next; next = this.#next) {
        this.#next = undefined;
        const { timestamp, displayWidth, displayHeight } = next.frame;
        if (!(await this.#painter.paint(next.frame))) continue;
        this.#events.onDrawn?.(displayWidth, displayHeight);
        this.#drawnAt = performance.now();
        if (this.#failures > 0) this.#events.onProblem('');
        this.#failures = 0;
        if (next.receivedAt === undefined) continue;
        this.#sync?.onDrawn(timestamp / 1000, this.#drawnAt);
        this.#report.drawn++;
        this.#report.delay += this.#drawnAt - next.receivedAt;
      }
    } finally {
      this.#drawing = false;
    }
  }

  /** A WebCodecs error is final, so the decoder is built again at the next keyframe. */
  #onError(error: Error): void {
    if (++this.#failures < MAX_FAILURES && error.name !== 'NotSupportedError') {
      this.#resync();
      return;
    }
    this.#discardDecoder();
    this.#events.onProblem(
      `This browser cannot decode the video (H.264, avc1.${this.#config.slice(2, 8)}). ${error.message}`,
    );
  }

  #resync(): void {
    this.#report.dropped += this.#inside.size;
    this.#discardDecoder();
    this.#events.send({ type: 'resync' });
  }

  #discardDecoder(): void {
    if (this.#decoder?.state !== 'closed') this.#decoder?.close();
    this.#decoder = undefined;
    this.#inside.clear();
  }
}
