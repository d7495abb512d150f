import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arrivalIn, codeIn, secureAddress } from './fragment.ts';

test.each(['012345', ' 012 345 ', '012-345', '０１２３４５'])('"%s" is a code', (typed) => {
  expect(codeIn(typed)).toBe('012345');
});

test.each(['', '12345', '1234567', '12345a'])('"%s" is no code', (typed) => {
  expect(codeIn(typed)).toBeUndefined();
});

test('a fragment brings a code, or nothing', () => {
  expect(arrivalIn('#012%20345')).toEqual({ code: '012 345' });
  expect(arrivalIn('')).toBeUndefined();
});

test('any name reaches the https page with the token, and neither is sent to the server', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (name) => {
      const { origin, pathname, search, hash } = new URL(secureAddress('[fd00::2]', 7880, 'a-_9', name));
      expect(origin + pathname + search).toBe('https://[fd00::2]:7880/present');
      expect(arrivalIn(hash)).toEqual({ token: 'a-_9', name });
    }),
  );
});
