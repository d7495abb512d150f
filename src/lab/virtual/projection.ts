import type { Quality } from '../../media/frame.ts';
import type { MetricEvent } from '../../receiver/metrics.ts';
import { Player } from '../../receiver/player.ts';
import { Adaptation, readLink } from '../../sender/adaptation.ts';
import { SendQueue } from '../../sender/send-queue.ts';
import { ChunkReader } from '../../session/chunks.ts';
import { ClockSync } from '../../session/clock-sync.ts';
import { VideoMessageReader } from '../../session/video-messages.ts';
import type { OfferOptions } from '../../transport/handshake/offer.ts';
import { seededRandom } from '../../transport/random.ts';
import type { Millis } from '../../transport/units.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import { Flow } from './flow.ts';
import { VirtualNetwork } from './network.ts';

const SOURCE = { width: 1280, height: 720, fps: 60, live: true, reencoded: true };
const F = 1000 / SOURCE.fps;
/** As measured of x264 on two cores: starting a spare, encoding a frame, and a keyframe's size as time at the bitrate. */
const ENCODER = { warmsIn: 250, takes: 5, jitter: 6, keyframe: 65 } as const;

export interface Observer {
  onEvent?(event: MetricEvent): void;
  onQuality?(quality: Quality & { at: Millis }): void;
  onShown?(dts: Millis, latency: Millis): void;
}

/** An adaptive projection on the virtual clock. Everything is the real thing but the encoder, which is a model. */
export function startProjection(
  link: string,
  ceiling: number,
  options: OfferOptions,
  observer: Observer = {},
): { network: VirtualNetwork; player: Player } {
  const spec = parseLinkSpec(link);
  const [network, random] = [new VirtualNetwork([spec]), seededRandom(spec.seed)];
  const ends = new Flow(network, options);
  const player = new Player({
    ...{ source: SOURCE, buffer: 'auto' as const, clock: new ClockSync() },
    onEvent: (event) => observer.onEvent?.(event),
    onFrame: ({ dts }) => observer.onShown?.(dts, network.now - dts),
  });

  let [active, wanted, keyframe] = [undefined as Quality | undefined, undefined as Quality | undefined, true];
  let warmAt = new Map<number, Millis>();
  const setQuality = (...qualities: Quality[]): void => {
    [wanted] = qualities;
    warmAt = new Map(
      qualities.map(({ bitrate }) => [bitrate, warmAt.get(bitrate) ?? (active ? network.now + ENCODER.warmsIn : 0)]),
    );
  };
  const adaptation = new Adaptation({ ceiling, load: { offered: 0, refused: 0 }, setQuality }, SOURCE);
  const queue = new SendQueue({ live: true, mayDrop: true }, () => {
    keyframe = true;
  });
  const [chunks, video] = [new ChunkReader(), new VideoMessageReader()];
  const encoding: { at: Millis; index: number; key: boolean; bytes: number }[] = [];
  let index = 0;

  ends.application = (now) => {
    for (; index * F <= now; index++) {
      const reading = readLink(ends.sender.stats(now), queue.bytes);
      adaptation.onLink(reading, now);
      if (queue.congested(now, reading.backlog) || index % (active?.every ?? 1) !== 0) continue;
      if (wanted && wanted.bitrate !== active?.bitrate && now >= (warmAt.get(wanted.bitrate) ?? 0)) {
        [active, keyframe] = [wanted, true];
        observer.onQuality?.({ ...wanted, at: now });
      }
      const { bitrate, every } = active as Quality;
      const bytes = Math.round((bitrate / 8000) * (keyframe ? ENCODER.keyframe : F * every * (0.85 + 0.3 * random())));
      encoding.push({ at: now + ENCODER.takes + ENCODER.jitter * random(), index, key: keyframe, bytes });
      keyframe = false;
    }
    for (let next = encoding[0]; next && next.at <= now; next = encoding[0]) {
      encoding.shift();
      adaptation.onFrame(next.bytes, now);
      const time = next.index * F;
      queue.pushFrame(
        {
          index: next.index,
          key: next.key,
          dts: time,
          pts: time,
          config: Buffer.of(1),
          data: Buffer.alloc(next.bytes, 1),
        },
        now,
      );
    }
    for (let chunk = ends.sender.wantsData && queue.next(now); chunk; chunk = ends.sender.wantsData && queue.next(now))
      ends.sender.write(chunk);
    ends.sender.setWriterWaiting(queue.bytes > 0);
    for (const { body } of chunks.push(ends.receiver.read() ?? Buffer.alloc(0))) {
      const message = video.read(body);
      if (message) player.receive(message, now);
    }
    player.play(now);
    return Math.min(index * F, encoding[0]?.at ?? Number.POSITIVE_INFINITY, player.wakeAt);
  };
  return { network, player };
}
