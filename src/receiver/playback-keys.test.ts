import { expect, test } from 'vitest';
import { FILM } from '../media/testing/playback.ts';
import { commandForKey } from './page/playback-keys.ts';

const PIPE = { ...FILM, canSeek: false, items: 1, audioTracks: ['English'], subtitleTracks: [] };

test.each([
  ['arrowleft', { action: 'skip', by: -10_000 }],
  ['arrowright', { action: 'skip', by: 10_000 }],
  ['mediaplaypause', { action: 'toggle' }],
  ['enter', { action: 'toggle' }],
])('the remote’s %s changes its meaning only for a source that can seek', (key, command) => {
  expect(commandForKey(key, FILM, true)).toEqual(command);
  expect(commandForKey(key, PIPE, true)).toBeUndefined();
});

test('OK still fills the screen', () => {
  expect(commandForKey('enter', FILM, false)).toBeUndefined();
});

test('a key does only what the source can do', () => {
  const used = (state: typeof FILM) => [' ', 'n', 'p', 'a', 'c', 'm'].filter((key) => commandForKey(key, state, true));
  expect(used(FILM)).toEqual([' ', 'n', 'p', 'a', 'c']);
  expect(used(PIPE)).toEqual([' ']);
  expect(used({ ...PIPE, canPause: false })).toEqual([]);
});

test('A goes round the audio tracks, and C round the subtitles and off', () => {
  const audio = [0, 1].map((audioTrack) => commandForKey('a', { ...FILM, audioTrack }, false));
  const subtitles = [null, 0, 1].map((subtitleTrack) => commandForKey('c', { ...FILM, subtitleTrack }, false));
  expect(audio).toMatchObject([{ track: 1 }, { track: 0 }]);
  expect(subtitles).toMatchObject([{ track: 0 }, { track: 1 }, { track: null }]);
});
