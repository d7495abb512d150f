import { expect, test } from 'vitest';
import { film, type Model, VirtualPlayer } from './testing/virtual-player.ts';

const FOREVER = Number.POSITIVE_INFINITY;
const PHOTO: Model = { pictures: [0], duration: FOREVER, traits: { holdsUntil: FOREVER } };
const gallery = (...models: Model[]) => new VirtualPlayer(models, { isGallery: true });

test('a photo stays, the last one too, and the next is ready for a swipe', () => {
  const player = gallery(PHOTO, PHOTO).run(60_000);
  expect(player.state).toMatchObject({ item: 0, status: 'playing', canPause: false, duration: null });
  player.command({ action: 'next' }).run(5);
  expect(player.of('picture').map(({ item }) => item)).toEqual([0, 1]);
  player.command({ action: 'next' }).run(60_000);
  expect(player.outcome).toBe('playing');
  expect(player.state.item).toBe(1);
});

test('after a swipe back, the photo before is the one that is ready', () => {
  const player = gallery(PHOTO, PHOTO, PHOTO).run(1000);
  for (const action of ['next', 'next', 'previous', 'previous'] as const) {
    const since = player.now;
    player.command({ action }).run(5);
    expect(player.of('picture', since)).toHaveLength(1);
    player.run(1000);
  }
  expect(player.of('picture').map(({ item }) => item)).toEqual([0, 1, 2, 1, 0]);
});

test("a list's video stands at its end, and plays again from its start", () => {
  const player = gallery(film(2000), PHOTO).run(10_000);
  expect(player.state).toMatchObject({ item: 0, status: 'paused', position: 2000 });
  expect(player.of('still').at(-1)?.time).toBeGreaterThan(player.now - 200);
  const since = player.now;
  player.command({ action: 'toggle' }).run(10_000);
  expect(player.of('picture', since).map(({ stamp }) => stamp)).toEqual(film(2000).pictures);
  expect(player.state).toMatchObject({ item: 0, status: 'paused' });
});

test('a swipe plays what it comes to, and goes back from the middle of a video', () => {
  const player = gallery(film(9000), film(9000)).run(1000);
  player.command({ action: 'pause' }).command({ action: 'next' }).run(5000);
  expect(player.state).toMatchObject({ item: 1, status: 'playing' });
  player.command({ action: 'previous' }).run(1000);
  expect(player.state).toMatchObject({ item: 0, status: 'playing' });
});

test('a last item that fails leads back to the one before', () => {
  const player = gallery(PHOTO, { ...PHOTO, fails: () => true }).run(1000);
  player.command({ action: 'next' }).run(1000);
  expect(player.outcome).toBe('playing');
  expect(player.state).toMatchObject({ item: 0, status: 'playing' });
  expect(player.problems).toEqual([expect.stringContaining('item 1 is broken')]);
});

test('a lone video ends it', () => {
  expect(gallery(film(1000)).run(2000).outcome).toBe('ended');
});
