import { expect, test } from 'vitest';
import { footage, paint, print } from '../media/testing/pictures.ts';
import { ContentDetector } from './content.ts';
import type { Content } from './frame-source.ts';

const SIZE = { width: 640, height: 96 };
type Scene = (x: number, y: number, frame: number) => number;

const slides: Scene = (x, y, frame) => print(x, y + 400 * Math.floor(frame / 30));
const inWindow = (x: number, y: number) => x > 400 && x < 600 && y > 30 && y < 60;

/** What it says at each tenth of a second, of a scene at 30 frames a second. */
function verdicts(scene: Scene, guess: Content, seconds: number): Content[] {
  const detector = new ContentDetector(SIZE, guess);
  return Array.from({ length: 10 * seconds }, (_, tenth) =>
    detector.classify(
      paint(SIZE, (x, y) => scene(x, y, 3 * tenth)),
      100 * tenth,
    ),
  );
}

test.each<[string, Content, Scene]>([
  ['slides', 'text', slides],
  ['a scrolling page', 'text', (x, y, frame) => print(x, y + 7 * frame)],
  ['a scrolling page in a dark theme', 'text', (x, y, frame) => 150 - print(x, y + 20 * frame) / 2],
  ['photographs, one a second', 'text', (x, y, frame) => footage(x, y, 50 * Math.floor(frame / 30))],
  ['a page with a spinner', 'text', (x, y, frame) => (x < 24 && y < 8 ? footage(x, y, 9 * frame) : print(x, y))],
  ['a film', 'motion', footage],
  ['a dark film', 'motion', (x, y, frame) => 16 + footage(x, y, frame) / 8],
  ['a film with subtitles', 'motion', (x, y, frame) => (y > 80 ? slides : footage)(x, y, frame)],
  ['a film in a window on a page', 'motion', (x, y, frame) => (inWindow(x, y) ? footage(x, y, frame) : print(x, y))],
])('%s is %s, whatever was expected', (_, content, scene) => {
  expect(new Set(verdicts(scene, content, 3))).toEqual(new Set([content]));
  expect(verdicts(scene, content === 'text' ? 'motion' : 'text', 3).at(-1)).toBe(content);
});

test('it follows slides into a video within a second, and back within two', () => {
  const said = verdicts((x, y, frame) => (frame >= 60 && frame < 150 ? footage : slides)(x, y, frame), 'text', 8);
  const changes = said.flatMap((content, tenth) => (content === (said[tenth - 1] ?? 'text') ? [] : [tenth / 10]));
  expect(changes).toEqual([expect.closeTo(2.6, 0), expect.closeTo(6.5, 0)]);
});

test('a cross-fade between slides is no video', () => {
  const fade: Scene = (x, y, frame) => {
    const share = Math.min(1, Math.max(0, (frame - 30) / 15));
    return (1 - share) * footage(x, y, 0) + share * footage(x, y, 90);
  };
  expect(verdicts(fade, 'text', 3)).not.toContain('motion');
});
