import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { measureAckCost, parseAckPattern } from '../ackemu.ts';
import { NS3_GOODPUT } from '../testing/ns3-goodput.ts';
import { virtualPerf } from '../virtual/perf.ts';
import { Direction, WifiChannel } from './channel.ts';
import { parseLinkSpec, SCENARIOS } from './link-spec.ts';

const goodput = (link: string, ack = 'none', duration = 20_000) =>
  measureAckCost(parseLinkSpec(link), parseAckPattern(ack)!, duration).goodputMbps;

/** Sends a packet each `gap` ms, and gives when each arrived, in order of arrival. */
function trace(link: string, packets: number, gap = 2, direction: Direction = Direction.forward) {
  const channel = new WifiChannel<number>(parseLinkSpec(link));
  const arrivals: { number: number; delay: number }[] = [];
  for (
    let now = 0, sent = 0;
    Number.isFinite(now);
    now = Math.min(channel.wakeAt, sent < packets ? sent * gap : Number.POSITIVE_INFINITY)
  ) {
    channel.advance(now, (_, number) => arrivals.push({ number, delay: now - number * gap }));
    for (; sent < packets && sent * gap <= now; sent++) channel.send(direction, 1500, sent, now);
  }
  return { arrivals, counts: channel.counts[direction], numbers: arrivals.map(({ number }) => number) };
}

test.each(Object.entries(NS3_GOODPUT))('goodput on %s is within 5 in 100 of ns-3’s', (link, rows) => {
  for (const [ack, reference] of Object.entries(rows)) {
    // One station's share of a contended channel takes longer to settle.
    const error = goodput(link, ack, link.includes('stations') ? 120_000 : 10_000) / reference - 1;
    expect(Math.abs(error), `${ack}: ${error}`).toBeLessThan(0.05);
  }
});

describe('link options', () => {
  test('loss takes its share in one direction, in runs of the mean length asked for', () => {
    const { numbers } = trace('g,loss=5%,burst=4', 100_000);
    const runs = numbers.filter((number, at) => at > 0 && number > numbers[at - 1]! + 1).length;
    expect(1 - numbers.length / 100_000).toBeCloseTo(0.05, 2);
    expect((100_000 - numbers.length) / runs).toBeCloseTo(4, 0);
    expect(trace('g,loss=50%', 100, 2, Direction.back).numbers).toHaveLength(100);
    expect(trace('g,ackloss=100%', 100, 2, Direction.back).numbers).toEqual([]);
  });

  test('delay adds to the airtime, and two hops take it twice', () => {
    const delayOf = (link: string) => trace(link, 2).arrivals[1]!.delay;
    expect(delayOf('g')).toBeCloseTo(0.254, 3);
    expect(delayOf('g,delay=7')).toBeCloseTo(7.254, 3);
    expect(delayOf('g,hops=2')).toBeGreaterThan(2 * 0.254);
  });

  test('reorder lets that share be overtaken, and loses none', () => {
    const { numbers } = trace('g,reorder=10%', 10_000, 1);
    expect(numbers).toHaveLength(10_000);
    expect(numbers.filter((number, at) => number < (numbers[at - 1] ?? 0)).length / 10_000).toBeCloseTo(0.1, 1);
  });

  test('a full queue drops what comes next', () => {
    expect(trace('b,queue=10', 50, 0).counts).toEqual({ packets: 50, overflowed: 40, lost: 0 });
  });

  test('a fade slows the end of each period, or loses all of it', () => {
    expect(goodput('g,fade=1:1:0.5') / goodput('g,rate=27')).toBeCloseTo(1, 2);
    const { numbers } = trace('g,fade=1:0.25:0', 1000);
    expect([numbers.length, numbers.some((number) => number % 500 >= 375)]).toEqual([750, false]);
  });

  test('the same seed gives the same run, and another seed another', () => {
    const run = (seed: number) => virtualPerf([parseLinkSpec(`crowded,seed=${seed}`)], {}, 1000);
    expect(run(7)).toEqual(run(7));
    expect(run(7)).not.toEqual(run(8));
  });

  test('on any link, every packet arrives once or is counted as dropped', () => {
    const options = fc.subarray([
      'loss=20%',
      'burst=3',
      'delay=3',
      'reorder=20%',
      'queue=5',
      'stations=3',
      'hops=2',
      'fade=0.05:0.02:0',
      'rate=6',
    ]);
    fc.assert(
      fc.property(fc.constantFrom('b', 'g', 'n', 'ac', ...SCENARIOS.keys()), options, fc.nat(3), (name, more, gap) => {
        const { numbers, counts } = trace([name, ...more].join(), 200, gap / 2);
        expect(new Set(numbers).size).toBe(numbers.length);
        expect(numbers.length + counts.lost + counts.overflowed).toBe(200);
      }),
    );
  });
});

describe('link specs', () => {
  test('take shares either way, spaces and capitals, and options after a scenario', () => {
    expect(parseLinkSpec('802.11G, loss = 1% ,ackloss=0.02')).toMatchObject({
      phy: 'g',
      rate: 54,
      loss: 0.01,
      ackloss: 0.02,
    });
    expect(parseLinkSpec('far,loss=0,fade=5:1:0.2')).toMatchObject({
      rate: 28.9,
      loss: 0,
      fade: { period: 5000, length: 1000, factor: 0.2 },
    });
  });

  test.each([
    ['ax', /starts with one of b, g, n, ac/],
    ['g,los=1%', /"los" is not a link option/],
    ['g,loss=1', /such as 1% or 0.01/],
    ['g,loss', /loss takes/],
    ['g,fade=1:2:0', /LENGTH at most PERIOD/],
    ['g,hops=3', /from 1 to 2/],
    ['g,ampdu=9000', /no aggregation/],
    ['g,constructor=1', /not a link option/],
  ])('%s is refused', (text, message) => expect(() => parseLinkSpec(text)).toThrow(message));

  test('of any text give finite numbers or an error that speaks of links', () => {
    const option = fc.tuple(
      fc.constantFrom('rate', 'loss', 'fade', 'queue', 'seed', ''),
      fc.string({ unit: fc.constantFrom(...'019.%:-e '), maxLength: 6 }),
    );
    fc.assert(
      fc.property(fc.array(option, { maxLength: 2 }), (options) => {
        try {
          const { phy, fade, ...numbers } = parseLinkSpec(['n', ...options.map((pair) => pair.join('='))].join());
          return Object.values({ ...numbers, ...fade }).every(Number.isFinite);
        } catch (error) {
          return /link/.test((error as Error).message);
        }
      }),
      { numRuns: 2000 },
    );
  });
});

test('a rewind starts the fades again from that moment', () => {
  /** Which of the packets sent each 100 ms arrive. */
  function arrivals(rewindAt: number): boolean[] {
    const channel = new WifiChannel<number>(parseLinkSpec('n,fade=1:0.5:0,delay=20'));
    const arrived = Array(20).fill(false);
    for (let now = 0; now < 2100; now += 10) {
      if (now === rewindAt) channel.rewind(now);
      channel.advance(now, (_, number) => {
        arrived[number] = true;
      });
      if (now % 100 === 50 && now < 2000) channel.send(Direction.forward, 1500, (now - 50) / 100, now);
    }
    return arrived;
  }
  const [plain, rewound] = [arrivals(-1), arrivals(300)];
  expect(rewound).toEqual([...plain.slice(0, 3), ...plain.slice(0, 17)]);
  expect(rewound).not.toEqual(plain);
});
