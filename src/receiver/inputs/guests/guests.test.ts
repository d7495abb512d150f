import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Slot } from '../../slot.ts';
import { FAREWELL_WAIT, type Guest } from './guest.ts';
import { Guests } from './guests.ts';
import { VISIT_TIMEOUTS } from './visit.ts';

const STOPPED = 'The receiver was stopped.';
const nothing = (): void => {};

function tvWithGuest(): { guests: Guests; guest: Guest } {
  const common = { log: nothing, reconnectTimeout: 45_000 };
  const events = { onProjecting: nothing, onEnded: nothing, onProjected: nothing, onAway: nothing };
  const slot = new Slot({ ...common, ...events, name: 'Den TV', buffer: 'auto', sinks: [] });
  const guests = new Guests({ ...common, slot, room: false, onChange: nothing });
  return { guests, guest: guests.hear(guests.admit(guests.code, '10.0.0.7')) };
}

/** As a page does, until it is refused. */
async function keepAsking(guest: Guest): Promise<never> {
  for (let version = -1; ; ) ({ version } = await guest.stateAfter(version, new AbortController().signal));
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => void vi.useRealTimers());

test('a page that is open is told that the receiver has stopped, with no wait', async () => {
  const { guests, guest } = tvWithGuest();
  const refusal = keepAsking(guest).catch((error: unknown) => error);
  await vi.advanceTimersByTimeAsync(100);
  await guests.close(STOPPED);
  expect(await refusal).toMatchObject({ code: 'visitOver', message: expect.stringContaining(STOPPED) });
});

test('a page that is between two requests is waited for, but only briefly', async () => {
  const { guests } = tvWithGuest();
  const closed = vi.fn();
  const closing = guests.close(STOPPED).then(closed);
  await vi.advanceTimersByTimeAsync(FAREWELL_WAIT - 1);
  expect(closed).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  await closing;
});

test('a page that has gone is not waited for', async () => {
  const { guests } = tvWithGuest();
  await vi.advanceTimersByTimeAsync(VISIT_TIMEOUTS.heard + 1);
  await guests.close(STOPPED);
  expect(vi.getTimerCount()).toBe(0);
});
