import { seededRandom } from '../../base/random.ts';
import type { Millis } from '../../base/units.ts';
import type { SourceInfo } from '../../media/frame.ts';
import { ChunkReader } from '../../protocol/chunks.ts';
import { ClockSync } from '../../protocol/clock-sync.ts';
import { VideoMessageReader } from '../../protocol/video-messages.ts';
import type { MetricEvent } from '../../receiver/playout/metrics.ts';
import { Player } from '../../receiver/playout/player.ts';
import { SendQueue } from '../../sender/send-queue.ts';
import type { Content, FrameTarget } from '../../sources/frame-source.ts';
import { readLink } from '../../sources/rate/link-estimate.ts';
import { type Quality, RateController } from '../../sources/rate/rate-controller.ts';
import type { OfferOptions } from '../../transport/handshake/offer.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import { Flow } from './flow.ts';
import { VirtualNetwork } from './network.ts';

/** As measured of x264 on two cores: the time that a frame takes, and the share of its budget that a busy picture fills. */
const ENCODER = { takes: 5, jitter: 6, fills: { least: 0.65, most: 0.95 } } as const;

/** Gives the size of a frame, in bytes. */
export type EncoderModel = (frame: { index: number; key: boolean }, target: FrameTarget) => number;

export interface VirtualOptions extends OfferOptions {
  fps?: number;
  content?: Content;
  /** Default: a picture that can use whatever it is given. */
  encoder?: EncoderModel;
}

export interface Observer {
  onEvent?(event: MetricEvent): void;
  onEncoded?(frame: Quality & { at: Millis; bytes: number; key: boolean }): void;
  onShown?(dts: Millis, latency: Millis): void;
}

/** An adaptive projection at 720p on the virtual clock. Everything is the real thing but the encoder, which is a model. */
export function startProjection(
  link: string,
  ceiling: number,
  { fps = 60, content = 'motion', encoder, ...offer }: VirtualOptions,
  observer: Observer = {},
): { network: VirtualNetwork; player: Player } {
  const source: SourceInfo = { width: 1280, height: 720, fps, live: true, reencoded: true, keyframesOnRequest: true };
  const interval = 1000 / fps;
  const spec = parseLinkSpec(link);
  const network = new VirtualNetwork([spec]);
  const random = seededRandom(spec.seed);
  const { least, most } = ENCODER.fills;
  const encode: EncoderModel =
    encoder ?? ((_, { maxBytes }) => Math.ceil(maxBytes * (least + (most - least) * random())));
  const ends = new Flow(network, offer);
  const player = new Player({
    source,
    buffer: 'auto',
    clock: new ClockSync(),
    onEvent: (event) => observer.onEvent?.(event),
    onFrame: ({ dts }) => observer.onShown?.(dts, network.now - dts),
  });

  let keyframe = true;
  const controller = new RateController(source, ceiling);
  const queue = new SendQueue({ live: true, mayDrop: true }, () => {
    keyframe = true;
  });
  const chunks = new ChunkReader();
  const video = new VideoMessageReader();
  const encoding: { at: Millis; index: number; key: boolean; bytes: number }[] = [];
  const load = { offered: 0, refused: 0 };
  let index = 0;

  const capture = (now: Millis): void => {
    const scaleBefore = controller.quality.scale;
    const frame = { time: index * interval, content, keyframe, encoding: encoding.length, load };
    const target = controller.plan(frame, readLink(ends.sender.stats(now), queue.bytes), now);
    keyframe ||= controller.quality.scale !== scaleBefore;
    if (!target) return;
    const key = keyframe;
    const bytes = encode({ index, key }, target);
    keyframe = false;
    encoding.push({ at: now + ENCODER.takes + ENCODER.jitter * random(), index, key, bytes });
    observer.onEncoded?.({ ...controller.quality, at: now, bytes, key });
  };

  ends.application = (now) => {
    for (; index * interval <= now; index++) capture(now);
    for (let next = encoding[0]; next && next.at <= now; next = encoding[0]) {
      encoding.shift();
      controller.onFrame(next.bytes);
      const time = next.index * interval;
      const data = Buffer.alloc(next.bytes, 1);
      queue.pushFrame({ index: next.index, key: next.key, dts: time, pts: time, config: Buffer.of(1), data }, now);
    }
    for (let chunk = ends.sender.wantsData && queue.next(now); chunk; chunk = ends.sender.wantsData && queue.next(now))
      ends.sender.write(chunk);
    ends.sender.setWriterWaiting(queue.bytes > 0);
    for (const { body } of chunks.push(ends.receiver.read() ?? Buffer.alloc(0))) {
      const message = video.read(body);
      if (message) player.receive(message, now);
    }
    player.play(now);
    return Math.min(index * interval, encoding[0]?.at ?? Number.POSITIVE_INFINITY, player.wakeAt);
  };
  return { network, player };
}
