import { expect, test } from 'vitest';
import { TokenGate } from './token-gate.ts';

test('thirty wrong tokens shut everyone out, for an hour', () => {
  const gate = new TokenGate('112233');
  for (let guess = 0; guess < 30; guess++) expect(gate.check('0', `192.0.2.${guess}`, 5000)).toBe('wrong');
  expect([10_000, 3_000_000, 3_700_000].map((now) => gate.check('112 233', '192.0.2.99', now))).toEqual([
    'guesses',
    'guesses',
    'right',
  ]);
});

test('an earlier token is refused as old, and uses up no guess', () => {
  const gate = new TokenGate('112233');
  gate.renew('445566');
  for (let tries = 0; tries < 40; tries++) expect(gate.check('112233', '192.0.2.1', 5000)).toBe('old');
  expect(gate.check('445566', '192.0.2.1', 5000)).toBe('right');
});

test('a new token gives a guesser no more guesses', () => {
  const gate = new TokenGate('112233');
  for (let guess = 0; guess < 5; guess++) gate.check('0', '192.0.2.1', 5000);
  gate.renew('445566');
  expect(gate.check('445566', '192.0.2.1', 60_000)).toBe('guesses');
});
