import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { ffmpeg } from '../../../e2e/support/video.ts';
import { expandFlvTime, FLV_HEADER_WITH_AUDIO } from '../../ffmpeg/flv.ts';
import { playContainer } from './container.ts';
import { IngestStream } from './ingest-stream.ts';
import { RtmpSession } from './rtmp-session.ts';
import { timeline } from './whip-publisher.ts';

/** Every fourth is left out, so that times made up from the frame rate would show. */
const FRAMES = 40;
const clip = ffmpeg(
  ...['-f', 'lavfi', '-i', `testsrc2=size=64x64:rate=25:duration=${FRAMES / 25}`],
  ...['-f', 'lavfi', '-i', `sine=duration=${FRAMES / 25}`],
  ...['-vf', 'select=lt(mod(n\\,4)\\,3)', '-fps_mode', 'vfr'],
  ...['-c:v', 'libx264', '-bf', '0', '-c:a', 'aac', '-f', 'flv', '-'],
);

/** The clip as a publisher would send it whose clock is at `start`, and holds times below `span`. */
function published(start: number, span: number) {
  const chunks = [Buffer.alloc(1 + 2 * 1536, 3), Buffer.from('02000000000004010000000000ffffff', 'hex')];
  for (let at = 13; at < clip.length; at += 15 + clip.readUIntBE(at + 1, 3)) {
    const header = Buffer.from('04ffffff000000000100000000000000', 'hex');
    clip.copy(header, 4, at + 1, at + 4);
    header[7] = clip[at]!;
    header.writeUInt32BE((start + clip.readUIntBE(at + 4, 3)) % span, 12);
    chunks.push(header, clip.subarray(at + 11, at + 11 + clip.readUIntBE(at + 1, 3)));
  }
  const session = new RtmpSession();
  const replies = [...session.push(chunks.shift()!)];
  expect(replies).toHaveLength(1);
  session.accept();
  return [...session.push(Buffer.concat(chunks))].flatMap((event) => (event.type === 'flv' ? [event.bytes] : []));
}

test.concurrent.each([
  ['2^24', 2 ** 24, 2 ** 32],
  ['2^31', 2 ** 31, 2 ** 32],
  ['2^31, where the publisher starts again', 2 ** 31, 2 ** 31],
  ['2^32', 2 ** 32, 2 ** 32],
])('RTMP’s picture and sound keep their pace as the time passes %s', async (_, edge, span) => {
  const [times, audioPackets] = [[] as number[], [] as number[]];
  const stream = new IngestStream('the test', () => {});
  stream.push = ({ dts }) => void times.push(dts);
  stream.pushAudio = ({ time }) => void audioPackets.push(time);
  const bytes = Readable.from([FLV_HEADER_WITH_AUDIO, ...published(edge - 840, span)]);
  await playContainer(bytes, stream, { format: 'flv', copy: false }, AbortSignal.timeout(30_000));
  const steps = times.slice(1).map((time, at) => time - times[at]!);
  expect(steps.map((step) => Math.round(step / 10)).join('')).toBe('448'.repeat(FRAMES / 4).slice(0, -1));
  expect(Math.abs(audioPackets.length - 2 * FRAMES)).toBeLessThan(6);
});

test('the times that ffmpeg writes go on past each 2^31', () => {
  for (const time of [0, 2 ** 31 - 1, 2 ** 31, 2 ** 32 + 5, 2 ** 40])
    expect([-40, 40].map((step) => expandFlvTime(time % 2 ** 31, time + step))).toEqual([time, time]);
});

test.each([90_000, 48_000])('an RTP clock of %d Hz keeps its pace through three times 2^32', (rate) => {
  const timeOf = timeline(rate);
  for (let now = 0; (now * rate) / 1000 < 3 * 2 ** 32; now += 600_000)
    expect(timeOf((2 ** 32 - 5 + (now * rate) / 1000) % 2 ** 32, now)).toBeCloseTo(now, 1);
});

test.each([-3_600_000, -1000, 2000, 3_600_000])('an RTP clock that jumps by %d ms keeps its pace', (jump) => {
  const timeOf = timeline(48_000);
  for (let now = 0; now < 4000; now += 20)
    expect(timeOf(2 ** 31 + 48 * (now + (now < 2000 ? 0 : jump)), now)).toBeCloseTo(now, 0);
});
