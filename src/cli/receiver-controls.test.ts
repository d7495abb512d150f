import { expect, test, vi } from 'vitest';
import { ReceiverControls } from './receiver-controls.ts';

function press(keys: Record<number, string>, { projecting = true, ...info }: Record<string, unknown> = {}) {
  const joinInfo = { name: 'TV', address: 'tv', pin: '482913', command: '', paused: false, lockedOut: null, ...info };
  const receiver = { joinInfo, pageUrl: undefined, projecting, stopProjection: vi.fn(), resumePairing: vi.fn() };
  const lines: string[] = [];
  const controls = new ReceiverControls(receiver, (line) => lines.push(line));
  for (const [at, key] of Object.entries(keys)) controls.onKey(key, Number(at));
  return { ...receiver, said: lines.join('\n') };
}

test.each([
  [{ 0: 'q' }, 0],
  [{ 0: 'q', 500: 'q' }, 1],
  [{ 0: 'q', 500: 'q', 600: 'q' }, 1],
  [{ 0: 'q', 4000: 'q' }, 0],
  [{ 0: 'q', 100: 'x', 200: 'q' }, 0],
])('the keys %o stop %i projections', (keys, stops) => {
  expect(press(keys).stopProjection).toHaveBeenCalledTimes(stops);
});

test('q with nothing on says how to quit', () => {
  expect(press({ 0: 'q' }, { projecting: false }).said).toMatch(/Nothing is being projected.*Ctrl-C/);
});

test.each([
  [{}, 0],
  [{ paused: true }, 1],
  [{ lockedOut: '192.0.2.1' }, 1],
  [{ guests: { lockedOut: '192.0.2.1' } }, 1],
])('with %o, Enter resumes pairing %i times', (info, times) => {
  expect(press({ 0: 'enter' }, info).resumePairing).toHaveBeenCalledTimes(times);
});

test('i shows the PIN though one address is locked out', () => {
  expect(press({ 0: 'i' }, { lockedOut: '192.0.2.1' }).said).toMatch(/in use.*482913.*192.0.2.1 is locked out/s);
});
