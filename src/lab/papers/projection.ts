import type { Millis } from '../../base/units.ts';
import { RtpPacketizer, RtpReorderBuffer } from '../../carriers/rtp/reorder.ts';
import type { EncodedFrame } from '../../media/frame.ts';
import { buildConfig, joinNals, NalType } from '../../media/h264.ts';
import { ClockSync } from '../../protocol/clock-sync.ts';
import { RTP_PAYLOAD_BYTES } from '../../protocol/transports.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import { Player } from '../../receiver/playout/player.ts';
import type { VirtualNetwork } from '../virtual/network.ts';
import { UDP_HEADER_BYTES } from '../wifi/channel.ts';
import { startArm } from './arms.ts';

/** Video at a fixed rate, as `ab` plays it: no frame is dropped or made smaller. The arm may be `rtp`. */
export interface ProjectionTrial {
  kind: 'projection';
  links: string[];
  arm: string;
  mbps: number;
  buffer: Millis;
  seconds: number;
}

const FPS = 60;
const F: Millis = 1000 / FPS;
/** A keyframe each second, of three times another frame's size. */
const KEYFRAME_WEIGHT = 3;
/** RTP's header, our extension, and SRTP's tag. */
const RTP_OVERHEAD = 12 + 20 + 16;
const CONFIG = buildConfig([Buffer.of(0x67, 66, 0, 31)], [Buffer.of(0x68, 1)]);

type FrameAt = (index: number) => EncodedFrame;

/** Frames of the right size, in slices that each fill a packet. They hold no picture. */
function modelVideo(mbps: number): FrameAt {
  const dataOf = (weight: number, type: number): Buffer => {
    const bytes = Math.round((weight * 125_000 * mbps) / (FPS - 1 + KEYFRAME_WEIGHT));
    const count = Math.ceil(bytes / RTP_PAYLOAD_BYTES);
    return joinNals(Array(count).fill(Buffer.alloc(Math.round(bytes / count) - 4, 0x60 | type)), CONFIG);
  };
  const [keyframe, other] = [dataOf(KEYFRAME_WEIGHT, NalType.idr), dataOf(1, NalType.slice)];
  return (index) => {
    const key = index % FPS === 0;
    return { index, key, dts: index * F, pts: index * F, config: CONFIG, data: key ? keyframe : other };
  };
}

/** Returns a count of the packets sent back. */
function overStream(network: VirtualNetwork, arm: string, frameAt: FrameAt, player: Player): () => number {
  const { flow } = startArm(network, arm);
  const { sender, receiver } = flow;
  const next = { toSend: 0, toPlay: 0, bytes: 0 };
  flow.application = (now) => {
    while (next.toSend * F <= now && sender.wantsData) sender.write(frameAt(next.toSend++).data);
    const waiting = next.toSend * F <= now;
    sender.setWriterWaiting(waiting);
    next.bytes += receiver.read()?.length ?? 0;
    for (let frame = frameAt(next.toPlay); frame.data.length <= next.bytes; frame = frameAt(++next.toPlay)) {
      next.bytes -= frame.data.length;
      player.receive({ type: 'frame', frame: { ...frame, sequence: frame.index, incomplete: false } }, now);
    }
    if (player.wakeAt <= now) player.play(now);
    return Math.min(waiting ? Number.POSITIVE_INFINITY : next.toSend * F, player.wakeAt);
  };
  return () => receiver.stats(network.now).packetsSent;
}

function overRtp(network: VirtualNetwork, frameAt: FrameAt, player: Player): () => number {
  const [packetizer, reorder] = [new RtpPacketizer(), new RtpReorderBuffer(player.dueAt)];
  let index = 0;
  const ends = {
    wakeAt: 0,
    turn(now: Millis): void {
      for (; index * F <= now; index++) {
        for (const packet of packetizer.packetsOf(frameAt(index))) {
          network.send(network.chain, packet.payload.length + RTP_OVERHEAD + UDP_HEADER_BYTES, () => {
            ends.wakeAt = network.now;
            reorder.add(packet, network.now);
          });
        }
      }
      for (let frame: CarriedFrame | undefined = reorder.take(now); frame; frame = reorder.take(now))
        player.receive({ type: 'frame', frame }, now);
      player.play(now);
      ends.wakeAt = Math.min(index * F, reorder.wakeAt, player.wakeAt);
    },
  };
  network.actors.push(ends);
  return () => 0;
}

/** The real transport, player and metrics. */
export function runProjection(network: VirtualNetwork, trial: ProjectionTrial): Record<string, number> {
  const { arm, buffer, seconds } = trial;
  const source = { fps: FPS, live: true };
  const player = new Player({ source, buffer, clock: new ClockSync(), onEvent(): void {}, onFrame(): void {} });
  const frameAt = modelVideo(trial.mbps);
  const acks = arm === 'rtp' ? overRtp(network, frameAt, player) : overStream(network, arm, frameAt, player);
  network.run(1000 * seconds);
  const { rebufferRatio, stalls, macroblockEvents } = player.finish(1000 * seconds);
  return { rebuffering: 100 * rebufferRatio, stalls, macroblocking: macroblockEvents, acks: acks() };
}
