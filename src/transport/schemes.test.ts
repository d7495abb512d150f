import { expect, test } from 'vitest';
import { createOffer, decodeOffer, encodeOffer } from './handshake/offer.ts';
import { Pair } from './testing/pair.ts';

test.each([
  ['every', /every:L takes a whole number from 1 to 1000/],
  ['every:0', /from 1 to 1000/],
  ['every:1.5', /whole number/],
  ['periodic:501', /from 0.1 to 500/],
  ['tarr:128', /from 0 to 127/],
  ['tack:2', /Unknown ACK policy "tack:2". Use tack, .*tarr:R/],
])('the policy %s is refused with what would do', (ack, message) => {
  expect(() => createOffer({ ack })).toThrow(message);
});

test.each(['every:3', 'periodic:2.5', 'tarr:0', 'smartacking-extended'])('%s crosses the handshake', (ack) => {
  const offer = createOffer({ ack, cc: 'cubic:unpaced' });
  expect(decodeOffer(encodeOffer(offer))).toEqual(offer);
});

test('an offer that names no policy gets delayed ACKs', () => {
  expect(decodeOffer(encodeOffer(createOffer({})).subarray('..tack'.length))?.ack).toBe('every:2');
});

test('tack-paper sends its frequency afresh every ten round trips, on packets that go anyway', () => {
  const updates = (ack: string) =>
    new Pair({ ack, forward: { mbps: 10, delay: 50 } })
      .saturate()
      .run(10_000)
      .sender.sent.filter(({ at, frequency }) => frequency && at > 3000);
  expect([updates('tack').length, updates('tack-paper').length]).toEqual([0, 7]);
});
