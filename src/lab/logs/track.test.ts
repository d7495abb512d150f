import { expect, test } from 'vitest';
import { Track } from './track.ts';

test('a sender’s figures are placed by the time played, as the receiver’s are', () => {
  const track = new Track('sender', 'log', { time: 0, event: 'connection' });
  for (const [second, pausedSeconds] of [0, 0, 1, 2, 2].entries())
    track.add({ time: 1000 * second, event: 'stats', seconds: second + 1, pausedSeconds });
  expect(track.samples.columns.seconds).toEqual([1, 2, 3]);
});
