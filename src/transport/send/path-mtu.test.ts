import { expect, test } from 'vitest';
import { Pair } from '../testing/pair.ts';
import { seededBytes } from '../testing/random.ts';

const payload = seededBytes(8_000_000);

test.each([
  [1472, 1472],
  [1400, 1392],
  [1252, 1252],
  [1200, 1200],
])('on a path that carries %i bytes, packets grow from 1200 to %i with no data lost', (carried, expected) => {
  const pair = new Pair({ largestPacket: 1472, forward: { drop: ({ size }) => size > carried } });
  pair.transfer(payload);
  expect(pair.sender.sent[0]?.size).toBe(1200);
  expect(pair.sender.stats()).toMatchObject({ packetBytes: expected, retransmissions: 0 });
});

test('packets shrink when the path starts to swallow large ones, then grow to what it still carries', () => {
  const pair = new Pair({
    largestPacket: 1472,
    forward: { mbps: 20, drop: ({ at, size }) => at > 500 && size > 1252 },
  });
  pair.transfer(payload);
  expect(pair.receiver.received.equals(payload)).toBe(true);
  expect(pair.goodput(1000, 1500)).toBeGreaterThan(15);
  expect(pair.sender.stats().packetBytes).toBe(1252);
});

test('an outage is not taken for a black hole', () => {
  const pair = new Pair({ largestPacket: 1472, forward: { outages: [[500, 1500]] } }).stream(5).run(1900);
  expect(pair.sender.stats().packetBytes).toBe(1472);
});
