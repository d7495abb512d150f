import { LOOKAHEAD, PACKET_TIME, SAMPLE_RATE } from './opus-format.ts';

export { LOOKAHEAD, PACKET_TIME, SAMPLE_RATE };

const BITRATE = 128_000;
/** At a constant bitrate every packet is this long, so they need no container, which would hold one back. */
export const PACKET_BYTES = (BITRATE * PACKET_TIME) / 8000;
/** RFC 6716 3.4: the most that one frame may take, and its header. */
export const LARGEST_PACKET = 1276;

export const OPUS_CODEC = [
  ...['-ac', '2', '-ar', String(SAMPLE_RATE), '-c:a', 'libopus', '-b:a', String(BITRATE), '-vbr', 'off'],
  ...['-frame_duration', String(PACKET_TIME), '-compression_level', '5'],
];
export const OPUS_OPTIONS = [...OPUS_CODEC, '-flush_packets', '1', '-f', 'data'];

/** 20 ms of full-band stereo, with CELT's silence flag set. */
export const SILENCE: Buffer = Buffer.of(0xfc, 0xff, 0xfe);

/** RFC 7845 5.1: version 1, two channels, no pre-skip, 48 kHz, no gain, the default mapping. */
export const OPUS_HEAD: Buffer = Buffer.concat([Buffer.from('OpusHead'), Buffer.from('0102000080bb0000000000', 'hex')]);

/** At a constant bitrate, silence is its flag and then padding. */
export function isSilence(packet: Buffer): boolean {
  return packet.reduce((used, byte) => used + Number(byte !== 0), 0) <= 2 * SILENCE.length;
}
