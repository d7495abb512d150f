import { expect, test } from 'vitest';
import { FILM } from '../media/testing/playback.ts';
import { Channel, ChunkReader, chunksOf } from './chunks.ts';
import { decodeControl, encodeControl } from './control-messages.ts';
import { PLAYBACK_LIMITS, withinPlaybackLimits } from './playback-messages.ts';

const decode = (json: object) => decodeControl(Buffer.from(JSON.stringify(json)));

test('a file with any title, tracks and length makes a message that the receiver takes', () => {
  const name = '\ud800'.repeat(100_000);
  const names = Array<string>(500).fill(name);
  const state = { ...FILM, title: name, audioTracks: names, subtitleTracks: names, duration: Number.POSITIVE_INFINITY };
  const chunks = chunksOf(Channel.control, encodeControl('playback', withinPlaybackLimits(state)));
  const [message] = new ChunkReader().push(Buffer.concat(chunks));
  const { title, audioTracks, duration } = decodeControl(message!.body)!.body as typeof FILM;
  expect(title).toHaveLength(PLAYBACK_LIMITS.title);
  expect(audioTracks).toHaveLength(PLAYBACK_LIMITS.tracks);
  expect(duration).toBeNull();
});

test('a title and a track’s name lose their control characters when they arrive', () => {
  const message = decode({ type: 'playback', ...FILM, title: 'a\u001b[2Jb', audioTracks: ['c\nd'] });
  expect(message?.body).toMatchObject({ title: 'a [2Jb', audioTracks: ['c d'] });
});

test('a state with too many tracks is refused', () => {
  const subtitleTracks = Array(PLAYBACK_LIMITS.tracks + 1).fill('');
  expect(() => decode({ type: 'playback', ...FILM, subtitleTracks })).toThrow('has a bad subtitleTracks');
});

test.each([{ action: 'rewind' }, { action: 'seek', to: -1 }, { action: 'audioTrack', track: 0.5 }, null])(
  'the command %j does nothing, and does not end the session',
  (command) => {
    expect(decode({ type: 'command', at: 1, command })).toEqual({ type: 'command', body: { at: 1 } });
  },
);
