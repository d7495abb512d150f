import { describe, expect, test } from 'vitest';
import type { PlaybackState } from '../media/playback.ts';
import { FILM as UNPLAYED } from '../media/testing/playback.ts';
import type { SenderStatus } from '../sender/status.ts';
import { bindingsFor, commandFor, describeKeys } from './keys.ts';
import { describeStatus, describeTrackChanges } from './status-line.ts';
import { fitLine } from './terminal.ts';

const FILM: PlaybackState = { ...UNPLAYED, title: 'Film', position: 61_000, item: 1, audioTrack: 1 };
const CAMERA = { ...FILM, canPause: false, canSeek: false, items: 1, audioTracks: ['Main'], subtitleTracks: [] };

describe('keys', () => {
  test.each([
    ['space', { action: 'toggle' }],
    ['left', { action: 'skip', by: -10_000 }],
    ['right', { action: 'skip', by: 10_000 }],
    ['down', { action: 'skip', by: -60_000 }],
    ['up', { action: 'skip', by: 60_000 }],
    ['n', { action: 'next' }],
    ['p', { action: 'previous' }],
    ['a', { action: 'audioTrack', track: 0 }],
    ['f', undefined],
    ['x', undefined],
  ])('%s in a list of films', (key, command) => {
    expect(commandFor(key, bindingsFor(FILM, 'live'))).toEqual(command);
  });

  test.each([
    [null, 0],
    [0, 1],
    [1, null],
  ])('c goes from subtitles %s to %s', (subtitleTrack, track) => {
    expect(commandFor('c', bindingsFor({ ...FILM, subtitleTrack }, 'live'))).toEqual({
      action: 'subtitleTrack',
      track,
    });
  });

  test('only the keys that work are listed', () => {
    expect(describeKeys(bindingsFor(FILM, 'live'))).toBe(
      'Keys: space pause, left/right skip 10 s, down/up skip 60 s, n next, p previous, a audio track, c subtitles, q stop, ? list the keys.',
    );
    for (const live of [undefined, CAMERA])
      expect(describeKeys(bindingsFor(live, 'live'))).toBe('Keys: f freeze, b blank, q stop, ? list the keys.');
  });

  test.each([
    ['frozen', 'f', 'lift'],
    ['frozen', 'b', 'blank'],
    ['blank', 'b', 'lift'],
    ['blank', 'f', undefined],
    ['resuming', 'f', 'freeze'],
    ['resuming', 'b', 'blank'],
  ] as const)('while %s, %s means %s, even if a list has gone on to a film', (state, key, action) => {
    for (const playback of [undefined, FILM])
      expect(commandFor(key, bindingsFor(playback, state))?.action).toBe(action);
  });
});

describe('the status line', () => {
  const status: SenderStatus = {
    seconds: 75,
    fps: 30,
    videoMbps: 4,
    linkMbps: null,
    quality: null,
    rttMs: 2,
    queueMs: 0,
    retransmissions: 0,
    skipped: 0,
    latencyMs: 40,
    stalls: 0,
    silenceMs: 0,
  };
  const lineOf = (change: Partial<PlaybackState>): string =>
    describeStatus({ status: undefined, playback: { ...FILM, ...change }, privacy: 'live' }, 2000);

  test('has the position, which moves only while it plays', () => {
    expect(lineOf({})).toBe('1:03 / 1:30:00  2 of 3  Film');
    expect(lineOf({ status: 'paused' })).toBe('Paused  1:01 / 1:30:00  2 of 3  Film');
    expect(lineOf({ status: 'loading', duration: null, items: 1 })).toBe('Loading  1:01  Film');
  });

  test('says that the picture is hidden, even with no answer from the receiver', () => {
    expect(describeStatus({ status, playback: undefined, privacy: 'frozen' }, 0)).toBe(
      'Frozen  1:15  30 fps  4.0 Mbit/s  latency 40 ms  RTT 2.0 ms  0 resent  0 stalls  0 skipped',
    );
    expect(describeStatus({ status: { ...status, silenceMs: 3000 }, playback: undefined, privacy: 'blank' }, 0)).toBe(
      'Blank  1:15  No answer from the receiver for 3 s',
    );
  });

  test('a title or a track’s name cannot steer the terminal', () => {
    const name = 'a\x1b]0;b\x07\nc\x9b2J\u202ed';
    expect(lineOf({ title: name })).toBe('1:03 / 1:30:00  2 of 3  a ]0;b c 2J d');
    expect(describeTrackChanges(FILM, { ...FILM, audioTracks: [name, ''], audioTrack: 0 })).toEqual([
      'Audio 1 of 2: a ]0;b c 2J d',
    ]);
  });

  test('wide characters do not make it wrap', () => {
    expect(fitLine('1:03 七人の侍', 10)).toBe('1:03 七人');
  });

  test('a track is said when it is changed, and not for a new item', () => {
    const subtitled = { ...FILM, subtitleTrack: 1 };
    expect(describeTrackChanges(FILM, subtitled)).toEqual(['Subtitles 2 of 2: Danish']);
    expect(describeTrackChanges(subtitled, FILM)).toEqual(['Subtitles off.']);
    expect(describeTrackChanges(FILM, { ...subtitled, item: 2 })).toEqual([]);
    expect(describeTrackChanges(FILM, { ...subtitled, title: 'The next' })).toEqual([]);
  });
});
