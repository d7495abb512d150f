import type { Millis } from '../base/units.ts';
import type { EncodedFrame } from '../media/frame.ts';
import type { Input } from './capture/inputs.ts';
import { EncodedSource } from './encoded-source.ts';
import type { FrameSink, SourceEnd } from './frame-source.ts';
import type { Reel } from './reel.ts';
import { encodingFor, type SourceOptions } from './source-options.ts';

/** Encodes a reel live with x264, as any source is encoded, and keeps the frames that it gives. */
export class ReelSource extends EncodedSource {
  readonly sent: EncodedFrame[] = [];

  /** Frame 0 belongs at `startAt`. */
  constructor(input: Input, reel: Reel, options: SourceOptions, startAt: Millis, count: number) {
    super(
      { ...input, kind: 'test', audio: undefined },
      {
        ...encodingFor(reel.format, { ...options, encoder: 'x264' }),
        duration: Number.POSITIVE_INFINITY,
        onEncoder: () => {},
        onProblem: () => {},
        async *capture(_input, _format, { signal }) {
          for await (const frame of reel.play(startAt, count, signal)) yield { ...frame, startsIteration: false };
        },
      },
    );
  }

  override run(sink: FrameSink): Promise<SourceEnd> {
    return super.run({
      congested: (now) => sink.congested(now),
      plan: sink.plan?.bind(sink),
      onFrame: (frame) => {
        sink.onFrame(frame);
        // A copy, since a view would keep alive all that came with it.
        this.sent.push({ ...frame, data: Buffer.from(frame.data) });
      },
      onAudio: (packet) => sink.onAudio(packet),
      onStill: (time) => sink.onStill(time),
    });
  }
}
