// VP8 in RTP (RFC 7741), from a browser that has no H.264.
import type { Millis } from '../base/units.ts';
import type { Size } from './frame.ts';
import type { PayloadFormat } from './rtp-frames.ts';

const KEYFRAME_HEADER_BYTES = 10;

/** RFC 7741 4.2: what follows the payload descriptor. */
function withoutDescriptor(payload: Buffer): Buffer {
  const [first = 0, extensions = 0, pictureId = 0] = payload;
  if (!(first & 0x80)) return payload.subarray(1);
  const idBytes = extensions & 0x80 ? 1 + (pictureId >> 7) : 0;
  return payload.subarray(2 + idBytes + (extensions & 0x40 ? 1 : 0) + (extensions & 0x30 ? 1 : 0));
}

/** The start of partition 0. */
function startsFrame([first = 0]: Buffer): boolean {
  return (first & 0x17) === 0x10;
}

function isKeyframe(frame: Buffer): boolean {
  return frame.length >= KEYFRAME_HEADER_BYTES && (frame.readUInt8() & 1) === 0;
}

/** Its frames have no `config`. */
export function vp8Format(): PayloadFormat {
  return {
    startsKeyframe: (payload) => startsFrame(payload) && isKeyframe(withoutDescriptor(payload)),
    build(packets): ReturnType<PayloadFormat['build']> {
      if (!packets[0] || !startsFrame(packets[0].payload)) return undefined;
      const data = Buffer.concat(packets.map(({ payload }) => withoutDescriptor(payload)));
      return data.length > 0 ? { key: isKeyframe(data), config: Buffer.alloc(0), data } : undefined;
    },
  };
}

/** RFC 6386 9.1. */
export function vp8Size(keyframe: Buffer): Size {
  return { width: keyframe.readUInt16LE(6) & 0x3fff, height: keyframe.readUInt16LE(8) & 0x3fff };
}

/** The header of IVF, the plainest container that ffmpeg reads VP8 from. Its times are in milliseconds. */
export function ivfStart({ width, height }: Size): Buffer {
  const header = Buffer.alloc(32);
  header.write('DKIF\0\0\x20\0VP80', 'latin1');
  header.writeUInt16LE(width, 12);
  header.writeUInt16LE(height, 14);
  header.writeUInt32LE(1000, 16);
  header.writeUInt32LE(1, 20);
  return header;
}

export function ivfFrame(data: Buffer, time: Millis): Buffer {
  const header = Buffer.alloc(12);
  header.writeUInt32LE(data.length);
  header.writeUIntLE(time, 4, 6);
  return Buffer.concat([header, data]);
}
