/*
 * The first bytes of a tag's body, in FLV 10.1 and in Enhanced RTMP, which names newer codecs by a FourCC:
 *
 *  video     0 | frame type (3 bits) | codec (4)        then for H.264: packet type | PTS − DTS (3 bytes)
 *  enhanced  1 | frame type (3 bits) | packet type (4)  then the FourCC
 *  audio     codec (4 bits) | rate, size, channels (4)  then for AAC: packet type
 *  enhanced  9 (4 bits)     | packet type (4)           then the FourCC
 */

import type { Millis } from '../../base/units.ts';
import { expandFlvTime, FlvTagReader, flvTag } from '../../ffmpeg/flv.ts';
import { FrameAssembler } from '../../media/frame-assembler.ts';
import { parameterSets, splitNals } from '../../media/h264.ts';
import { decodeAmf } from './amf.ts';
import { type Demuxer, h264Packet, type Packet, type TrackKind } from './packet.ts';
import { MessageType } from './rtmp-chunks.ts';

const FILE_HEADER: Record<TrackKind, Buffer> = {
  video: Buffer.from('464c5601010000000900000000', 'hex'),
  audio: Buffer.from('464c5601040000000900000000', 'hex'),
};
const CODEC_HEADER_BYTES = 5;
const VideoCodec = { h264: 7, mpeg4: 9, hevc: 12 } as const;
const AudioCodec = { enhanced: 9, aac: 10 } as const;
const FrameType = { key: 1, command: 5 } as const;
/** `details` is the colours of a picture, or the channels of a sound. Any other type ends a sequence, or is a further track. */
const PacketType = { config: 0, frame: 1, frameWithoutDelay: 3, details: 4 } as const;

/** What a tag's body is, and the codec that it says it is in. */
function classify(kind: TrackKind, body: Buffer): { type: number; codec: string } {
  const [first = 0, second = 0] = body;
  const enhanced = kind === 'video' ? first >= 0x80 : first >> 4 === AudioCodec.enhanced;
  if (enhanced) return { type: first & 15, codec: body.toString('hex', 1, CODEC_HEADER_BYTES) };
  if (kind === 'audio') return { type: first >> 4 === AudioCodec.aac ? second : PacketType.frame, codec: `${first}` };
  const typed = Object.values<number>(VideoCodec).includes(first & 15);
  return { type: typed ? second : PacketType.frame, codec: `${first & 15}` };
}

/** What a track's frames are decoded by. */
interface Setup {
  codec: string;
  /** As in a `Packet`. They all share it, since a configuration may be large. */
  format: string;
  config?: Buffer;
  details?: Buffer;
}

/** Reads a publisher's FLV. What its header says of its tracks is ignored: one exists from its first tag. */
export class FlvDemuxer implements Demuxer {
  fps: number | undefined;
  readonly #tags = new FlvTagReader();
  #last: Millis | undefined;
  readonly #setups: Partial<Record<TrackKind, Setup>> = {};
  readonly #assembler = new FrameAssembler();

  push(piece: Buffer): Packet[] {
    const packets: Packet[] = [];
    for (const { type, time, body } of this.#tags.push(piece)) {
      if (type === MessageType.data) this.#readMetadata(body);
      if (body.length < 2 || (type !== MessageType.video && type !== MessageType.audio)) continue;
      const packet = this.#read(type === MessageType.video ? 'video' : 'audio', time, body);
      if (packet) packets.push(packet);
    }
    return packets;
  }

  flush(): Packet[] {
    return [];
  }

  #readMetadata(body: Buffer): void {
    const [, metadata] = decodeAmf(body);
    if (typeof metadata === 'object' && typeof metadata?.framerate === 'number') this.fps = metadata.framerate;
  }

  #read(kind: TrackKind, time: Millis, body: Buffer): Packet | undefined {
    const frameType = (body.readUInt8(0) >> 4) & 7;
    const { type, codec } = classify(kind, body);
    const known = Object.values<number>(PacketType).includes(type);
    if (!known || (kind === 'video' && frameType === FrameType.command && type !== PacketType.details)) return;
    const before = this.#setups[kind];
    const setup: Setup = before?.codec === codec ? before : { codec, format: codec };
    this.#setups[kind] = setup;
    const h264 = kind === 'video' && codec === `${VideoCodec.h264}`;
    if (type === PacketType.details) setup.details = Buffer.from(body);
    if (type === PacketType.config) {
      setup.config = Buffer.from(body);
      setup.format = `${codec} ${body.toString('hex')}`;
    }
    if (type === PacketType.config && h264) this.#assembler.build(parameterSets(body.subarray(CODEC_HEADER_BYTES)));
    if (type === PacketType.config || type === PacketType.details) return undefined;

    const dts = expandFlvTime(time, this.#last ?? time);
    this.#last = dts;
    const key = kind === 'audio' || frameType === FrameType.key;
    const { format, config, details } = setup;
    if (h264) return this.#readH264(dts, key, body, config);
    const tagType = MessageType[kind];
    const setupTags = (): Buffer[] => [config, details].flatMap((each) => (each ? [flvTag(tagType, 0, each)] : []));
    return {
      kind,
      dts,
      delay: 0,
      key,
      size: body.length,
      format,
      container: 'flv',
      header: () => Buffer.concat([FILE_HEADER[kind], ...setupTags()]),
      bytesAt: (at) => flvTag(tagType, Math.round(at), body),
    };
  }

  /** A new size may be told only by the parameter sets in a keyframe, so the configuration is made from whichever came last. */
  #readH264(dts: Millis, key: boolean, body: Buffer, config: Buffer | undefined): Packet | undefined {
    const record = config?.subarray(CODEC_HEADER_BYTES) ?? Buffer.alloc(0);
    const unit = this.#assembler.build(splitNals(body.subarray(CODEC_HEADER_BYTES), record));
    return unit && h264Packet({ ...unit, key: key || unit.key }, dts, body.readIntBE(2, 3));
  }
}
