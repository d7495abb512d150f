import fc from 'fast-check';
import { expect, test } from 'vitest';
import { virtualProjection } from '../testing/virtual-projection.ts';
import { type Hops, VirtualNetwork } from './network.ts';
import { virtualPerf } from './perf.ts';
import { parseHopSpec } from './wire-spec.ts';

const chain = (text: string) => text.split('+').map(parseHopSpec);

/** When each of some 1000-byte packets, sent at once, arrives; negative if it was marked. */
function arrivals(text: string, route: Hops, count: number) {
  const network = new VirtualNetwork(chain(text));
  const times: number[] = [];
  for (let at = 0; at < count; at++)
    network.send(route, 1000, ({ marked }) => times.push((marked ? -1 : 1) * network.now));
  network.run(10_000);
  return times;
}

test('a wire has a rate and a delay in each direction', () => {
  const wire = 'wire,rate=8,backrate=0.8,delay=5,backdelay=50';
  expect([arrivals(wire, [1], 2), arrivals(wire, [-1], 2)]).toEqual([
    [6, 7],
    [60, 70],
  ]);
});

test('its queue marks what finds it over half full, and drops what finds it full', () => {
  expect(arrivals('wire,rate=8,queue=4', [1], 9)).toEqual([1, 2, 3, 4, -5]);
});

test('links chain, and the slowest spaces the packets', () => {
  expect(arrivals('wire,rate=8,delay=1+wire,rate=2,delay=10+wire,rate=8', [1, 2, 3], 3)).toEqual([17, 21, 25]);
  const { goodputMbps, rttMinMs } = virtualPerf(chain('g+wire,rate=10,delay=20'), {}, 4000);
  expect([Math.round(goodputMbps), Math.floor(rttMinMs / 5) * 5]).toEqual([9, 40]);
});

test('a wire loses the share that it is told to', () => {
  expect(arrivals('wire,loss=10%,queue=9999,rate=1000', [1], 4000).length / 4000).toBeCloseTo(0.9, 1);
});

test('any wire spec is read, or refused with the option’s name', () => {
  const option = fc.tuple(
    fc.constantFrom('rate', 'backrate', 'queue', 'fade', 'hops'),
    fc.string({ unit: fc.constantFrom(...'0123.:-e') }),
  );
  fc.assert(
    fc.property(option, ([key, value]) => {
      try {
        expect(JSON.stringify({ ...parseHopSpec(`wire,${key}=${value}`), fade: 0 })).not.toContain('null');
      } catch (error) {
        expect((error as Error).message).toMatch(new RegExp(`option ${key} takes|"${key}" is not a link option`));
      }
    }),
  );
});

test.each([
  ['bbr', 24.3],
  ['cubic', 23.8],
])('every:2 with %s is within a tenth of the %d Mbit/s that Linux moves on 802.11g', (cc, kernel) => {
  expect(Math.abs(virtualPerf(chain('g'), { ack: 'every:2', cc }, 5000).goodputMbps / kernel - 1)).toBeLessThan(0.1);
});

test.each([
  { ack: 'tack', cc: 'cubic' },
  { ack: 'every:2', cc: 'bbr' },
  { ack: 'every:2', cc: 'cubic' },
  { ack: 'periodic:20' },
  { ack: 'tarr:16' },
  { ack: 'smartacking' },
])('the bitrate follows the link under %o', (options) => {
  for (const [link, least] of [
    ['g', 12],
    ['b', 2],
  ] as const) {
    const { summary } = virtualProjection(link, 16e6, 12_000, options);
    expect(summary.videoMbps, link).toBeGreaterThan(least);
    expect(summary.rebufferRatio, link).toBeLessThan(0.1);
  }
});
