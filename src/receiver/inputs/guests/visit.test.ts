import fc from 'fast-check';
import { expect, test } from 'vitest';
import { POLL_HOLD } from './protocol.ts';
import { VISIT_OVER, VISIT_TIMEOUTS, Visit } from './visit.ts';

const FINISHED = { cause: 'finished', message: 'Done.' } as const;
const NO_MEDIA = { heardAt: 0 };

function presenter(room = false) {
  const visit = new Visit({ room, reconnectTimeout: 45_000 }, 0);
  visit.onAdmitted(0);
  return visit;
}

/** Its page asks for the state from `from` until `to`. */
function stay(visit: Visit, from: number, to: number, busy = false) {
  for (let now = from; now <= to; now += POLL_HOLD) {
    visit.onRequest(now);
    visit.poll(busy, now);
  }
}

test('a presenter whose page keeps asking is never silent, gone or over', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 0, max: VISIT_TIMEOUTS.heard })), fc.boolean(), (gaps, room) => {
      const visit = presenter(room);
      let now = 0;
      for (const gap of gaps) {
        now += gap;
        visit.poll(false, now);
        expect(visit.silence(NO_MEDIA, now)).toBe(0);
        expect(visit.gone(NO_MEDIA, true, now)).toBeUndefined();
        visit.onRequest(now);
      }
      expect(visit.over).toBeUndefined();
    }),
  );
});

test('a silent presenter is waited for as long as a sender is', () => {
  const visit = presenter();
  expect(visit.silence(NO_MEDIA, 10_000)).toBe(10_000 - VISIT_TIMEOUTS.heard);
  expect(visit.gone(NO_MEDIA, true, 45_000)).toBeUndefined();
  expect(visit.gone(NO_MEDIA, true, 50_000)).toBe('silent');
});

test('a trickle of bytes does not keep the TV for ever with no picture', () => {
  const visit = presenter();
  const { firstPicture } = VISIT_TIMEOUTS;
  const trickle = { heardAt: firstPicture - 1 };
  expect(visit.gone(trickle, false, firstPicture - 1)).toBeUndefined();
  expect(visit.gone(trickle, false, firstPicture)).toBe('slow');
  expect(visit.gone(trickle, true, firstPicture)).toBeUndefined();
});

test('media is a sign of life', () => {
  expect(presenter().silence({ heardAt: 99_000 }, 100_000)).toBe(0);
});

test('a film that has wholly arrived plays on while the phone sleeps, but not once its page is closed', () => {
  const visit = presenter();
  const film = { heardAt: 0, selfContained: true };
  expect(visit.gone(film, true, 3_000_000)).toBeUndefined();
  visit.onHangUp(3_000_000);
  expect(visit.gone(film, true, 3_000_000 + VISIT_TIMEOUTS.hungUp)).toBe('closed');
});

test('a page that hangs up and asks again has not been closed', () => {
  const visit = presenter();
  visit.onHangUp(1000);
  visit.onRequest(2000);
  expect(visit.gone(NO_MEDIA, true, 1000 + VISIT_TIMEOUTS.hungUp)).toBeUndefined();
});

test('a guest who was stopped from the TV needs the code again, and is told why', () => {
  const visit = presenter();
  visit.onEnded({ cause: 'stopped', message: 'It was ended from the TV.' }, true, 1000);
  expect(visit.over).toBe('It was ended from the TV. To present again, scan the code on the TV.');
});

test('a visit ends when its page has gone, or has long shown nothing', () => {
  const left = presenter();
  left.onEnded(FINISHED, true, 0);
  left.poll(false, VISIT_TIMEOUTS.unheard);
  expect(left.over).toBe(VISIT_OVER);

  const idle = presenter();
  idle.onEnded(FINISHED, true, 0);
  stay(idle, 0, VISIT_TIMEOUTS.unused - 1, true);
  expect(idle.over).toBeUndefined();
  stay(idle, VISIT_TIMEOUTS.unused, VISIT_TIMEOUTS.unused);
  expect(idle.over).toBe(VISIT_OVER);
});

test('in a room, a guest who has had a turn may choose another file, but only soon', () => {
  const visit = presenter(true);
  visit.onEnded(FINISHED, true, 0);
  stay(visit, 0, VISIT_TIMEOUTS.afterTurn - 1);
  expect(visit.over).toBeUndefined();
  visit.poll(false, VISIT_TIMEOUTS.afterTurn);
  expect(visit.over).toBe(VISIT_OVER);
});

test.for([
  { shown: true, over: VISIT_OVER },
  { shown: false, over: undefined },
])('in a room, the next presenter ends the visit of one who has had a turn: %j', ({ shown, over }) => {
  const visit = presenter(true);
  visit.onEnded(FINISHED, shown, 0);
  visit.poll(true, 1000);
  expect(visit.over).toBe(over);
});
