import type { Millis } from '../transport/units.ts';
import { capture } from './capture.ts';
import type { EncoderSettings } from './encoder.ts';
import { EncoderRelay } from './encoder-relay.ts';
import type { FrameSink, FrameSource, SourceInfo } from './frame.ts';
import type { Input } from './inputs.ts';

/** How far the encoder may fall behind before frames are skipped. A file's longer buffer hides more. */
const ENCODER_LAG = { live: 50, file: 150 } as const;

/** Both stages: captures an input, and encodes the frames that the link and the encoder have room for. */
export class EncodedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly #input: Input;
  readonly #settings: EncoderSettings;
  readonly #duration: Millis;
  readonly #stop = new AbortController();
  #relay: EncoderRelay | undefined;

  constructor(input: Input, settings: EncoderSettings, duration: Millis) {
    const { width, height, fps } = settings;
    this.info = { width, height, fps, live: input.kind !== 'file', reencoded: true };
    this.#input = input;
    this.#settings = settings;
    this.#duration = duration;
  }

  async run(sink: FrameSink): Promise<number> {
    let failure: unknown;
    const relay = new EncoderRelay(
      this.#settings,
      (frame) => sink.onFrame(frame),
      (error) => {
        failure ??= error;
        this.stop();
      },
    );
    this.#relay = relay;
    const interval = 1000 / this.info.fps;
    const mostInside = Math.max(2, ENCODER_LAG[this.info.live ? 'live' : 'file'] / interval);
    let given = 0;
    let start: Millis | undefined;
    try {
      for await (const frame of capture(this.#input, this.#settings, relay.ready, this.#stop.signal)) {
        start ??= frame.time;
        if (given > 0 && frame.time - start > this.#duration - interval / 2) break;
        given++;
        // A raw frame is the cheapest thing to drop: nothing is predicted from it yet.
        if (relay.backlog <= mostInside && !sink.congested(performance.now())) relay.encode(frame);
        else frame.release();
      }
    } finally {
      await relay.finish();
    }
    if (failure) throw failure;
    return given;
  }

  requestKeyframe(): void {
    this.#relay?.requestKeyframe();
  }

  stop(): void {
    this.#stop.abort();
  }
}
