import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mainStreams } from './main-streams.ts';
import { chooseStreams } from './probe.ts';
import type { Report, Stream } from './probe-report.ts';

const video = (height: number, more: Stream = {}): Stream => ({
  codec_type: 'video',
  codec_name: 'h264',
  width: 2 * height,
  height,
  ...more,
});
const audio = (more: Stream = {}): Stream => ({ codec_type: 'audio', codec_name: 'aac', channels: 2, ...more });
const flags = (...names: string[]): Stream => ({ disposition: Object.fromEntries(names.map((name) => [name, 1])) });
const at = (bitrate: number, language = 'en') => ({ tags: { variant_bitrate: String(bitrate), language } });
const programme = (...indexes: number[]) => ({ streams: indexes.map((index) => ({ index })) });

function choose(streams: Stream[], more: Report = {}) {
  const chosen = mainStreams({ streams: streams.map((stream, index) => ({ ...stream, index })), ...more });
  return { video: chosen.video?.index, audio: chosen.audio?.index, streams: chosen.streams.map(({ index }) => index) };
}

test.for<[string, Stream[], number]>([
  ['the largest', [video(90), video(360), video(180)], 1],
  ['the first of equals', [video(360), video(360)], 0],
  ['the one marked as the default', [video(360), video(180, flags('default'))], 1],
  ['the variant with the most bits', [video(360, at(1e6)), video(360, at(3e6))], 1],
  ['not a cover', [video(900, flags('attached_pic', 'default')), video(180)], 1],
  ['not a single frame', [video(900, { nb_frames: '1', ...flags('default') }), video(180)], 1],
  [
    'not a preview',
    [video(900, { tags: { DURATION: '00:00:01.0' } }), video(180, { tags: { DURATION: '00:20:00.0' } })],
    1,
  ],
  ['one that can be decoded', [video(900, { codec_name: undefined }), video(180)], 1],
])('the main picture is %s', ([, streams, index]) => {
  expect(choose(streams).video).toBe(index);
});

test.for<[string, Stream[], number]>([
  ['the first', [audio(), audio({ channels: 6 })], 0],
  ['the one marked as the default', [audio(), audio(flags('default'))], 1],
  ['not a commentary', [audio(flags('comment', 'default')), audio()], 1],
  ['not one titled as a commentary', [audio({ tags: { title: 'Director’s Commentary' } }), audio()], 1],
  ['not audio description', [audio(flags('visual_impaired')), audio()], 1],
  ['audio description, if there is no other', [audio(flags('visual_impaired'))], 0],
  ['the first language at its best', [audio(at(32e3)), audio(at(256e3, 'de')), audio(at(128e3))], 2],
])('the main sound is %s', ([, streams, index]) => {
  expect(choose(streams).audio).toBe(index);
});

test('a silent programme is not given the sound of another', () => {
  const programs = [programme(0), programme(1)];
  expect(choose([audio(), video(360)], { programs })).toEqual({ video: 1, audio: undefined, streams: [1] });
});

test('a programme starts by its own clock', () => {
  const streams = [audio({ index: 0, start_time: '1.4' }), video(360, { index: 1, start_time: '5000' })];
  const report = { streams, programs: [programme(0), programme(1)], format: { start_time: '1.4' } };
  expect(chooseStreams(report).start).toBe(5_000_000);
});

test('a silent variant of HLS is given the sound of another', () => {
  const report = { programs: [programme(0, 1), programme(2)], format: { format_name: 'hls' } };
  expect(choose([video(90), audio(), video(360)], report)).toEqual({ video: 2, audio: 1, streams: [2, 1] });
});

test('a picture in several variants has the sound of the best', () => {
  const programs = [
    { ...programme(0, 1), ...at(1e6) },
    { ...programme(0, 2), ...at(2e6) },
  ];
  expect(choose([video(360), audio(), audio()], { programs }).audio).toBe(2);
});

test('among any programmes, the picture and the sound are of one', () => {
  const kinds = fc.oneof(
    fc.integer({ min: 1, max: 4 }).map((size) => video(90 * size)),
    fc.constantFrom(audio(), audio(flags('default'))),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(kinds, fc.nat(2)), { minLength: 1 }), (entries) => {
      const members = (number: number) => entries.flatMap(([, owner], index) => (owner === number ? [index] : []));
      const chosen = choose(
        entries.map(([stream]) => stream),
        { programs: [0, 1, 2].map((number) => programme(...members(number))) },
      );
      expect(chosen.streams).toEqual(members(entries[chosen.video ?? chosen.audio!]![1]));
      if (chosen.audio !== undefined) expect(chosen.streams).toContain(chosen.audio);
    }),
  );
});
