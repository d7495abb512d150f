import { expect, test } from 'vitest';
import { paint, print } from '../../media/testing/pictures.ts';
import { PageTurnDetector } from './page-turn.ts';

const SIZE = { width: 640, height: 360 };
const page = (x, y) => print(x + 400, y + 400);

function newPageBytes(before, after, size = SIZE) {
  const detector = new PageTurnDetector(size);
  detector.newPageBytes(paint(size, before));
  return detector.newPageBytes(paint(size, after));
}

test('another page of text is a new page, of a size that follows its print', () => {
  const full = newPageBytes(page, (x, y) => page(x, y + 3005))!;
  const half = newPageBytes(page, (x, y) => (y < 180 ? page(x, y + 3005) : 235))!;
  expect(full).toBeGreaterThan(25_000);
  expect(half / full).toBeCloseTo(0.5, 1);
});

test('a blank slide is a new page that takes nothing', () => {
  expect(newPageBytes(page, () => 30)).toBe(0);
});

test.each([
  ['no change', page],
  ['a few typed words', (x, y) => (y < 16 && x < 200 ? page(x, y + 800) : page(x, y))],
  ['a scroll down by 7 pixels', (x, y) => page(x, y + 7)],
  ['a scroll up by 150 pixels', (x, y) => page(x, y - 150)],
  ['a scroll sideways', (x, y) => page(x + 90, y)],
  ['a scroll by half a pixel more', (x, y) => (page(x, y + 40) + page(x, y + 41)) / 2],
  ['a scroll of one pane', (x, y) => page(x, x > 400 ? y + 60 : y)],
])('%s is no new page', (_, after) => {
  expect(newPageBytes(page, after)).toBeUndefined();
});

test('a picture smaller than a patch is never a new page', () => {
  expect(newPageBytes(page, () => 30, { width: 16, height: 4 })).toBeUndefined();
});
