import { expect, test } from 'vitest';
import { TokenGate } from './token-gate.ts';

test('thirty wrong tokens shut everyone out, for an hour', () => {
  const gate = new TokenGate('112233');
  for (let guess = 0; guess < 30; guess++) expect(gate.check('0', `192.0.2.${guess}`, 5000)).toBe('token');
  expect([10_000, 3_000_000, 3_700_000].map((now) => gate.check('112 233', '192.0.2.99', now))).toEqual([
    'guesses',
    'guesses',
    'right',
  ]);
});
