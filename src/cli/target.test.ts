import { expect, test } from 'vitest';
import { requireOneTarget } from './target.ts';

const to = { host: '127.0.0.1', port: 7878 };

test.each([{}, { to }, { link: 'g' }, { link: 'g', driver: 'relay' }])('%j is one target', (options) => {
  expect(() => requireOneTarget(options)).not.toThrow();
});

test.each([
  [{ to, link: 'g' }, 'not both'],
  [{ driver: 'relay' }, '--driver says how to run --link'],
  [{ to, driver: 'relay' }, '--driver says how to run --link'],
])('%j is refused', (options, message) => {
  expect(() => requireOneTarget(options)).toThrow(message);
});
