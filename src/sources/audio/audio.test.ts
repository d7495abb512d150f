import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ffmpeg } from '../../../e2e/support/video.ts';
import { seededRandom } from '../../base/random.ts';
import { AudioGapFiller } from '../../media/audio-gap-filler.ts';
import { isSilence, LOOKAHEAD, OPUS_OPTIONS, PACKET_BYTES, SILENCE } from '../../media/opus.ts';
import { CaptureClock } from './capture-clock.ts';

test('ffmpeg’s packets are all one size, and only true silence is taken for it', () => {
  const bytes = ffmpeg(
    '-f',
    'lavfi',
    '-i',
    "aevalsrc='0.001*sin(6000*t)*gt(t,0.5)':d=1",
    '-map',
    '0',
    ...OPUS_OPTIONS,
    '-',
  );
  const packets = Array.from({ length: 51 }, (_, at) => bytes.subarray(at * PACKET_BYTES, (at + 1) * PACKET_BYTES));
  expect(bytes.length).toBe(51 * PACKET_BYTES);
  expect([packets.slice(0, 23).every(isSilence), packets.slice(26).some(isSilence)]).toEqual([true, false]);
});

test.each([-100e-6, 100e-6])(
  'a device’s packets keep their times for an hour, with jitter, a dropout and %d of drift',
  (drift) => {
    const [clock, random] = [new CaptureClock(), seededRandom(1)];
    let [now, worst] = [0, 0];
    for (let packet = 0; packet < 180_000; packet++) {
      const began = 20 * packet * (1 + drift) + (packet >= 9000 ? 300 : 0);
      now = Math.max(now, began + 20 + LOOKAHEAD + 15 * random() + (packet % 500 === 0 ? 200 : 0));
      const error = Math.abs(clock.stamp(now) - began);
      if (packet > 25 && (packet < 9000 || packet > 9100)) worst = Math.max(worst, error);
    }
    expect(worst).toBeLessThan(5);
  },
);

test('whatever times packets have, they are laid end to end, each within 15 ms of its own', () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(fc.constant(20), fc.double({ min: 0, max: 45, noNaN: true }), fc.nat(3000))),
      (steps) => {
        const audio = new AudioGapFiller();
        let time = 0;
        const laid = steps.flatMap((step) => {
          time += step;
          const packets = audio.add({ time, data: Buffer.of(1) });
          for (const packet of packets)
            if (packet.data !== SILENCE) expect(Math.abs(packet.time - time)).toBeLessThanOrEqual(15);
          return packets;
        });
        return laid.every((packet, at) => at === 0 || Math.abs(packet.time - laid[at - 1]!.time - 20) < 1e-6);
      },
    ),
  );
});

test('silence is filled in no faster than twice real time, after the first ten minutes', () => {
  const audio = new AudioGapFiller(() => 1000);
  const filled = [1, 2, 3].map((step) => audio.fillTo(599_000 * step).length);
  expect(filled).toEqual([29_950, 0, 0]);
});
