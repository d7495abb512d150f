import type { Millis } from '../transport/units.ts';
import { capture } from './capture.ts';
import type { EncoderSettings } from './encoder.ts';
import { EncoderRelay } from './encoder-relay.ts';
import type { FrameSink, FrameSource, SourceEnd, SourceInfo } from './frame.ts';
import type { Input } from './inputs.ts';
import { SourceRun } from './source-run.ts';

/** How far the encoder may fall behind before frames are skipped. A file's longer buffer hides more. */
const ENCODER_LAG = { live: 50, file: 150 } as const;

/** Both stages: captures an input, and encodes the frames that the link and the encoder have room for. */
export class EncodedSource implements FrameSource {
  readonly info: SourceInfo;
  readonly #input: Input;
  readonly #settings: EncoderSettings;
  readonly #run: SourceRun;
  #relay: EncoderRelay | undefined;

  constructor(input: Input, settings: EncoderSettings, duration: Millis) {
    const { width, height, fps } = settings;
    this.info = { width, height, fps, live: input.kind !== 'file', reencoded: true };
    this.#input = input;
    this.#settings = settings;
    this.#run = new SourceRun(input.name, duration);
  }

  run(sink: FrameSink): Promise<SourceEnd> {
    return this.#run.supervise(() => this.#giveFrames(sink));
  }

  requestKeyframe(): void {
    this.#relay?.requestKeyframe();
  }

  stop(): void {
    this.#run.stop();
  }

  async #giveFrames(sink: FrameSink): Promise<SourceEnd> {
    const relay = new EncoderRelay(
      this.#settings,
      (frame) => sink.onFrame(frame),
      (error) => this.#run.fail(error),
    );
    this.#relay = relay;
    const interval = 1000 / this.info.fps;
    const mostInside = Math.max(2, ENCODER_LAG[this.info.live ? 'live' : 'file'] / interval);
    const end: SourceEnd = { given: 0 };
    const onComplaint = (complaint: string | undefined): void => {
      end.complaint = complaint;
    };
    let endsAt: Millis | undefined;
    try {
      for await (const frame of capture(this.#input, this.#settings, {
        ready: relay.ready,
        signal: this.#run.signal,
        onComplaint,
      })) {
        endsAt ??= this.#run.started(frame.time);
        if (end.given > 0 && frame.time > endsAt - interval / 2) break;
        end.given++;
        // A raw frame is the cheapest thing to drop: nothing is predicted from it yet.
        if (relay.backlog <= mostInside && !sink.congested(performance.now())) relay.encode(frame);
        else frame.release();
      }
    } finally {
      await relay.finish();
    }
    return end;
  }
}
