import { ByteQueue } from '../../base/byte-queue.ts';
import { type Ffmpeg, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { OPUS_OPTIONS, PACKET_BYTES } from '../../media/opus.ts';
import type { AudioInput } from './inputs.ts';

export function startOpusEncoder(input: AudioInput): Promise<Ffmpeg> {
  const { name, streamIndex } = input;
  // A device's times are the wall clock's, which may jump.
  const output = { url: 'pipe:1', options: ['-map', `0:${streamIndex}`, '-af', 'asetpts=N/SR/TB', ...OPUS_OPTIONS] };
  return startFfmpeg({ purpose: `read ${name}`, readLater: true, input, output });
}

export async function* packetsOf({ stdout }: Pick<Ffmpeg, 'stdout'>): AsyncGenerator<Buffer> {
  const bytes = new ByteQueue();
  for await (const piece of stdout) {
    bytes.push(piece);
    for (let packet = bytes.take(PACKET_BYTES); packet; packet = bytes.take(PACKET_BYTES)) yield packet;
  }
}
