import { expect, test } from 'vitest';
import { CONFIRM_TIME, Confirmation } from './page/presses.ts';

test('a second press confirms, and a third asks again', () => {
  const stop = new Confirmation();
  expect(stop.press('page', 0)).toBe('ask');
  expect(stop.press('page', 100)).toBe('confirm');
  expect(stop.press('page', 200)).toBe('ask');
});

test('one press of a media key that is told twice does not confirm itself', () => {
  const stop = new Confirmation();
  expect(stop.press('page', 0)).toBe('ask');
  expect(stop.press('session', 30)).toBe('ignore');
  expect(stop.press('session', 900)).toBe('confirm');
  expect(stop.press('page', 930)).toBe('ignore');
});

test('a press that comes late, or after a cancel, only asks', () => {
  const stop = new Confirmation();
  stop.press('page', 0);
  expect(stop.press('page', CONFIRM_TIME)).toBe('ask');
  stop.cancel();
  expect(stop.press('page', CONFIRM_TIME + 500)).toBe('ask');
});
