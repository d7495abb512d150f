import { expect, test } from 'vitest';
import { parseAbArms } from '../lab/ab/arms.ts';
import { commandFor, settingsOf } from './ab-settings.ts';

const BASE = { buffer: 100, rounds: 3 };

test('only the adaptive arms include rivals unasked', () => {
  const names = (adaptive: boolean) => settingsOf({ ...BASE, adaptive }).arms.map(({ name }) => name);
  expect(names(false)).toEqual(['tack', 'rtp', 'tcp-cubic', 'tcp-bbr']);
  expect(names(true)).toEqual(['tack', 'webrtc', 'srt', 'tcp-bbr']);
});

test.each([
  [{ arms: parseAbArms('tack, WebRTC') }, /webrtc runs only with --adaptive/],
  [{ maxBitrate: 1e6 }, /--max-bitrate goes with --adaptive/],
  [{ warmUp: 0 }, /--warm-up goes with --adaptive/],
  [{ buffer: 'auto' }, /cannot be "auto"/],
  [{ adaptive: true, bitrate: [1e6] }, /Limit it with --max-bitrate/],
] as const)('%j is refused', (options, message) => expect(() => settingsOf({ ...BASE, ...options })).toThrow(message));

test('the command spells out every adaptive default', () => {
  expect(commandFor('text', { ...BASE, adaptive: true, buffer: 'auto' }, [4.5e6])).toBe(
    'tackcast ab text --adaptive --arms tack,webrtc,srt,tcp-bbr --max-bitrate 4.5M --buffer auto --warm-up 5 --duration 20 --rounds 3',
  );
});
