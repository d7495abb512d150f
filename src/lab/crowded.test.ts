import { describe, expect, test } from 'vitest';
import type { Millis } from '../base/units.ts';
import { measureAckCost } from './ackemu.ts';
import { Flow } from './virtual/flow.ts';
import { VirtualNetwork } from './virtual/network.ts';
import { virtualPerf } from './virtual/perf.ts';
import { type LinkSpec, parseLinkSpec } from './wifi/link-spec.ts';

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;
const quantile = (values: number[], rank: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor(rank * values.length)] ?? Number.NaN;

/** One run's luck with the air moves its goodput by a tenth or more, so the facts are about several. */
const seeded = (link: string, seeds: number): LinkSpec[] =>
  Array.from({ length: seeds }, (_, at) => parseLinkSpec(`${link},seed=${at + 1}`));

const rawMbps = (link: string): number => measureAckCost(parseLinkSpec(link), { kind: 'none' }, 60_000).goodputMbps;

describe('a bulk flow', () => {
  test.each([
    ['crowded', 0.85],
    ['crowded,stations=8', 0.75],
  ])('on %s gets %d of raw UDP', (link, share) => {
    const goodputs = seeded(link, 6).map((spec) => virtualPerf([spec], {}, 15_000).goodputMbps);
    expect(mean(goodputs) / rawMbps(link)).toBeGreaterThan(share);
  });

  test('leaves a CUBIC flow in the same queue half of a fair share', () => {
    const shares = seeded('crowded', 4).map((spec) => {
      const network = new VirtualNetwork([spec]);
      const ours = new Flow(network, {});
      const cubic = new Flow(network, { cc: 'cubic', ack: 'every:2' });
      network.run(12_000);
      const received = ({ receiver }: Flow): number => receiver.stats(network.now).bytesReceived;
      return received(cubic) / (received(cubic) + received(ours));
    });
    expect(mean(shares)).toBeGreaterThan(0.25);
  });

  test('does not keep overflowing a short queue', () => {
    const results = seeded('crowded,queue=300', 2).map((spec) => virtualPerf([spec], {}, 10_000));
    expect(mean(results.map((result) => result.retransmissions / result.dataPackets))).toBeLessThan(0.06);
  });
});

describe('video at half of the share', () => {
  const PERIOD: Millis = 33;
  const share = rawMbps('crowded');

  /** At each frame: the estimate, and the bytes of earlier frames that are still unsent. */
  function project(spec: LinkSpec, duration: Millis): { at: Millis; mbps: number; unsent: number }[] {
    const network = new VirtualNetwork([spec]);
    const flow = new Flow(network, {});
    const frame = Buffer.alloc(Math.round((share / 2) * 125 * PERIOD));
    const frames: ReturnType<typeof project> = [];
    flow.application = (now) => {
      if (now >= frames.length * PERIOD) {
        const { bandwidthMbps, bytesUnsent } = flow.sender.stats(now);
        frames.push({ at: now, mbps: bandwidthMbps, unsent: bytesUnsent });
        flow.sender.write(frame);
      }
      flow.receiver.read();
      return frames.length * PERIOD;
    };
    network.run(duration);
    return frames.filter(({ at }) => at > 1000);
  }

  test('is not held back while feedback waits, and its estimate stays near the share', () => {
    const frames = seeded('crowded', 4).flatMap((spec) => project(spec, 8000));
    const estimates = frames.map(({ mbps }) => mbps / share);
    expect(frames.filter(({ unsent }) => unsent > 0).length / frames.length).toBeLessThan(0.05);
    expect(quantile(estimates, 0.05)).toBeGreaterThan(0.7);
    expect(quantile(estimates, 0.95)).toBeLessThan(2);
  });

  test('sees a deep fade, and its end', () => {
    const runs = seeded('crowded,fade=4:1:0.02', 5).map((spec) => project(spec, 4700));
    const medianAt = (time: Millis): number =>
      quantile(
        runs.map((frames) => (frames.find(({ at }) => at >= time)?.mbps ?? Number.NaN) / share),
        0.5,
      );
    expect(medianAt(3600)).toBeLessThan(0.2);
    expect(medianAt(4600)).toBeGreaterThan(0.7);
  });
});
