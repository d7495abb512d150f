import { expect, test } from 'vitest';
import { KernelLink } from './kernel-link.ts';

/** The kernel counts the SYN. */
const socket = (acked: number, more = {}) => ({
  ...{ segmentBytes: 1448, bytesAcked: acked + 1, segmentsSacked: 0, bytesUnsent: 0, rttMinMs: 2, deliveryRate: 2500 },
  ...more,
});

function inUse() {
  const link = new KernelLink();
  link.read(socket(0), 0, 0);
  return link;
}

test('what was written is in flight, unsent or acknowledged, and as old as its oldest write', () => {
  const link = inUse();
  link.onWrite(10_000, () => socket(0), 10);
  link.onWrite(20_000, () => socket(0), 40);
  expect(link.read(socket(4000, { bytesUnsent: 6000 }), 1000, 50)).toMatchObject({
    ...{ bytesInFlight: 19_000, bytesUnsent: 7000, flightAgeMs: 40 },
  });
  expect(link.read(socket(10_000), 0, 60).flightAgeMs).toBe(20);
  expect(link.read(socket(30_000), 0, 70)).toMatchObject({ bytesInFlight: 0, flightAgeMs: 0 });
});

test('a lone segment is not late while its ACK may be delayed', () => {
  const link = inUse();
  link.onWrite(500, () => socket(0), 0);
  expect([39, 100].map((now) => link.read(socket(0), 0, now).flightAgeMs)).toEqual([0, 60]);
});

test('one slow sample does not lower the rate, a slow 100 ms does, and it never reaches 0', () => {
  const link = inUse();
  const rateAt = (now: number, deliveryRate: number) => link.read(socket(0, { deliveryRate }), 0, now).linkMbps;
  expect([rateAt(33, 250), rateAt(133, 250), rateAt(300, 0)]).toEqual([20, 2, 0.2]);
});

test('a dip shows within 200 ms though the kernel’s rate never falls, and its end within a second', () => {
  const link = inUse();
  const rates = new Map<number, number>();
  let [written, acked] = [0, 0];
  // 4 Mbit/s of frames on a link of 20, which falls to 2 from 990 ms to 1980.
  for (let now = 1; now <= 3300; now++) {
    acked = Math.min(written, acked + (now > 990 && now <= 1980 ? 250 : 2500));
    if (now % 33 === 0) rates.set(now, link.read(socket(acked), 0, now).linkMbps);
    if (now % 33 !== 10) continue;
    link.onWrite(16_500, () => socket(acked), now);
    written += 16_500;
  }
  expect([990, 1188, 1980, 2970].map((now) => Math.round(rates.get(now)!))).toEqual([20, 2, 2, 20]);
});
