import type { Millis } from '../../base/units.ts';
import type { EncodedFrame } from '../../media/frame.ts';
import type { Input } from '../../sources/capture/inputs.ts';
import { EncodedSource } from '../../sources/encoded-source.ts';
import type { FrameSink, FrameTarget, PendingFrame, SourceEnd } from '../../sources/frame-source.ts';
import type { LinkReading } from '../../sources/rate/link-estimate.ts';
import { RateController } from '../../sources/rate/rate-controller.ts';
import type { Reel } from '../../sources/reel.ts';
import { encodingFor } from '../../sources/source-options.ts';

/** An arm that cannot see the link is set up for one with this many times its limit, which leaves room for sharp keyframes. */
const HEADROOM = 4;

export interface ReelEncoding {
  maxBitrate: number;
  /** Whether the carrier tells of the link. */
  adapts: boolean;
  /** For a carrier that loses packets. With it, there is a keyframe each second. */
  sliceBytes: number | undefined;
}

/**
 * Encodes a reel live with x264, as any source is encoded, and keeps the frames that it gives. An arm that cannot adapt has
 * the same encoder and rate controller, on a link that always seems clear.
 */
export class ReelSource extends EncodedSource {
  readonly sent: EncodedFrame[] = [];
  readonly #encoding: ReelEncoding;
  readonly #blind: RateController | undefined;
  #planned = 0;

  /** Frame 0 belongs at `startAt`. */
  constructor(input: Input, reel: Reel, encoding: ReelEncoding, startAt: Millis, count: number) {
    super(
      { ...input, kind: 'test', audio: undefined },
      {
        ...encodingFor(reel.format, { ...encoding, encoder: 'x264' }),
        duration: Number.POSITIVE_INFINITY,
        onEncoder: () => {},
        onProblem: () => {},
        capture: (_input, _format, { signal }) => reel.play(startAt, count, signal),
      },
    );
    this.#encoding = encoding;
    this.#blind = encoding.adapts ? undefined : new RateController(this.info, encoding.maxBitrate);
  }

  override run(sink: FrameSink): Promise<SourceEnd> {
    return super.run({
      congested: (now) => sink.congested(now),
      plan: (frame, now) => (this.#blind ? this.#planBlind(frame, sink, now) : sink.plan?.(frame, now)),
      onFrame: (frame) => {
        this.#blind?.onFrame(frame.data.length);
        sink.onFrame(frame);
        // A copy, since a view would keep alive all that came with it.
        this.sent.push({ ...frame, data: Buffer.from(frame.data) });
      },
      onAudio: (packet) => sink.onAudio(packet),
      onStill: (time) => sink.onStill(time),
    });
  }

  #planBlind(frame: PendingFrame, sink: FrameSink, now: Millis): FrameTarget | undefined {
    if (sink.congested(now)) return undefined;
    const { maxBitrate, sliceBytes } = this.#encoding;
    const clear: LinkReading = { outstanding: 0, capacity: (HEADROOM * maxBitrate) / 8000, roundTrip: 0, overdue: 0 };
    // Asked for here, a keyframe gets a keyframe's budget. The encoder's own would not.
    const periodic = !!sliceBytes && this.#planned % Math.max(1, Math.round(this.info.fps)) === 0;
    const target = this.#blind?.plan({ ...frame, keyframe: frame.keyframe || periodic }, clear, now);
    if (target && periodic) this.requestKeyframe();
    if (target) this.#planned++;
    return target;
  }
}
