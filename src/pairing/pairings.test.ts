import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../e2e/support/commands.ts';
import { homeFolder } from './home.ts';
import { Pairings, PairingsError } from './pairings.ts';

const pairing = (digit: string, name = 'Den TV') => ({
  ...{ id: digit.repeat(32), name, identity: digit.repeat(32), secret: digit.repeat(64) },
  pairedAt: '2026-01-02T03:04:05.000Z',
});

/** Format 1, as it was first written. */
const FORMAT_1 = `{"v":1,"id":"${'f'.repeat(32)}","devices":[{"id":"${'a'.repeat(32)}","name":"Den TV","identity":"${'a'.repeat(32)}",
  "secret":"${'a'.repeat(64)}","pairedAt":"2026-01-02T03:04:05.000Z","at":{"host":"192.0.2.7","port":7878}}]}`;

test('format 1 opens whole, also as a Windows editor saves it, and fields that are not known survive a rewrite', () => {
  const file = new Pairings('receivers', scratch());
  writeFileSync(file.path, `\uFEFF${FORMAT_1.replace('"name"', '"colour":"red","name"').replace('\n', '\r\n')}`);
  file.remember(pairing('b'));
  expect([file.id, file.list()]).toEqual([
    'f'.repeat(32),
    [{ ...pairing('a'), at: { host: '192.0.2.7', port: 7878 }, colour: 'red' }, pairing('b')],
  ]);
});

test('pairing again replaces the old secret, another process sees each change, and a new address revives nothing', () => {
  const folder = scratch();
  const [one, other] = [new Pairings('senders', folder), new Pairings('senders', folder)];
  one.remember(pairing('a'));
  other.remember(pairing('b'));
  one.remember({ ...pairing('c'), id: pairing('a').id });
  other.forget(pairing('b'));
  one.noteAddress(pairing('b'), { host: '192.0.2.8', port: 7878 });
  expect([other.id, other.list().map(({ secret }) => secret[0]), readdirSync(folder)]).toEqual([
    one.id,
    ['c'],
    ['senders.json'],
  ]);
});

test('a draft left by a process that died is cleared away', () => {
  const file = new Pairings('senders', scratch());
  writeFileSync(`${file.path}.new`, 'half');
  utimesSync(`${file.path}.new`, 1, 1);
  file.remember(pairing('a'));
  expect(file.list()).toEqual([pairing('a')]);
});

test('however the file is damaged, it is either used whole or left untouched, and no error quotes a secret', () => {
  const file = new Pairings('receivers', scratch());
  fc.assert(
    fc.property(fc.nat(FORMAT_1.length), fc.nat(40), fc.string({ maxLength: 3 }), (at, cut, junk) => {
      const text = FORMAT_1.slice(0, at) + junk + FORMAT_1.slice(at + cut);
      writeFileSync(file.path, text);
      try {
        file.remember(pairing('b'));
      } catch (error) {
        return (
          error instanceof PairingsError && !error.message.includes('aaaa') && readFileSync(file.path, 'utf8') === text
        );
      }
      return file.list().length === 2;
    }),
  );
});

test('the folder is TACKCAST_HOME, or else the system’s own place', () => {
  expect(homeFolder({ platform: 'linux', env: { TACKCAST_HOME: '/a', XDG_CONFIG_HOME: '/b' } })).toMatch(/a$/);
  expect(homeFolder({ platform: 'linux', env: { XDG_CONFIG_HOME: '/b' } })).toMatch(/b.tackcast$/);
  expect(homeFolder({ platform: 'darwin', env: {} })).toMatch(/Application Support.tackcast$/);
});
