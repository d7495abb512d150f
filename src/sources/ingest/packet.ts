import type { Millis } from '../../base/units.ts';
import { flvFrame, flvStart } from '../../ffmpeg/flv.ts';
import type { AccessUnit } from '../../media/frame-assembler.ts';
import { parameterSets } from '../../media/h264.ts';

export type TrackKind = 'video' | 'audio';

/** One frame of a pushed stream, or a run of its sound. */
export interface Packet {
  kind: TrackKind;
  dts: Millis;
  /** PTS less DTS. */
  delay: Millis;
  /** Decoding can start here. */
  key: boolean;
  size: number;
  /** Changes with the codec, the picture's size, or the sound's rate or channels. */
  format: string;
  /** For H.264, which needs no ffmpeg to be read. */
  unit?: AccessUnit | undefined;
  /** The rest hands its track alone to ffmpeg: the demuxer's name, the start of the stream, and the packet at any time. */
  container: 'flv' | 'mpegts';
  header(fps: number): Buffer;
  bytesAt(dts: Millis): Buffer;
}

/** Splits a container's bytes into the packets of its main picture and sound, with times that run on past their bits. */
export interface Demuxer {
  /** The frame rate that the publisher states. */
  readonly fps?: number | undefined;
  push(piece: Buffer): Packet[];
  /** At the end, what was waiting for more. */
  flush(): Packet[];
}

export function h264Packet(unit: AccessUnit, dts: Millis, delay: Millis): Packet {
  const [sps] = parameterSets(unit.config);
  return {
    kind: 'video',
    dts,
    delay,
    key: unit.key,
    size: unit.data.length,
    format: `h264 ${sps?.toString('hex')}`,
    unit,
    container: 'flv',
    header: (fps) => flvStart(unit.config, fps),
    bytesAt: (time) => flvFrame({ ...unit, dts: Math.round(time), pts: Math.round(time) + Math.round(delay) }),
  };
}
