import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readStamps } from '../../ffmpeg/stamps.ts';
import { nearestKeyframe } from './keyframes.ts';
import { moveFor } from './navigation.ts';
import { padTo } from './open-player.ts';
import { decodableFrom } from './picture-readers.ts';

test.for([
  [14_000, undefined, 10_000],
  [16_000, undefined, 20_000],
  [14_000, 11_000, 20_000],
  [16_000, 19_000, 10_000],
  [24_000, 21_000, undefined],
])('copied video that seeks to %i from %s lands on %s', ([position, left, keyframe]) => {
  expect(nearestKeyframe([0, 10_000, 20_000], position!, left)).toBe(keyframe);
});

// In the order of decoding: an open GOP's first B-frames are shown before its keyframe.
const FRAMES = ['K0', '120', '40', '80', 'K240', '160', '200', '360', '280', '320'].map((name) => ({
  key: name.startsWith('K'),
  pts: Number(name.replace('K', '')),
}));

test.for([
  [{ from: 0 }, [0, 120, 40, 80, 240, 160, 200, 360, 280, 320]],
  [{ from: 240.4 }, [240, 360, 280, 320]],
  [{ from: 40, continuesAfter: 40 }, [80, 240, 160, 200, 360, 280, 320]],
  [{ from: 60, continuesAfter: 60 }, [240, 360, 280, 320]],
] as const)('copied video read with %j gives only what can be decoded', ([request, shown]) => {
  expect(FRAMES.filter(decodableFrom(request)).map(({ pts }) => pts)).toEqual(shown);
});

const STATE = {
  ...{ item: 0, title: '', duration: 60_000, position: 30_000, canPause: true, canSeek: true, paused: false },
  ...{ audioTracks: ['a', 'b'], audioTrack: 0, subtitleTracks: [], subtitleTrack: null, hasPrevious: false },
};

test.for([
  [{ action: 'seek', to: 99_000 }, {}, { move: 'seek', to: 59_500 }],
  [{ action: 'seek', to: -5 }, {}, { move: 'seek', to: 0 }],
  [{ action: 'seek', to: Number.NaN }, {}, undefined],
  [{ action: 'seek', to: 5 }, { canSeek: false }, undefined],
  [{ action: 'skip', by: 10_000 }, { position: 59_800 }, undefined],
  [{ action: 'skip', by: 10_000 }, { position: 70_000 }, { move: 'seek', to: 80_000, left: 70_000 }],
  [{ action: 'pause' }, { canPause: false }, undefined],
  [{ action: 'audioTrack', track: 0.5 }, {}, undefined],
  [{ action: 'audioTrack', track: 0 }, {}, undefined],
  [{ action: 'subtitleTrack', track: 0 }, {}, undefined],
] as const)('%j with %j comes to %j', ([command, state, move]) => {
  expect(moveFor(command, { ...STATE, ...state })).toEqual(move);
});

test.for([
  [640, 480, 852, 480],
  [1920, 800, 1920, 1080],
  [606, 1080, 1920, 1080],
  [1280, 720, 1280, 720],
])('in a list, %i×%i is padded to %i×%i', ([width, height, ...padded]) => {
  const format = padTo({ width: width!, height: height!, fps: 25 }, { width: 1920, height: 1080 });
  expect([format.width, format.height]).toEqual(padded);
});

test('stamps are read the same wherever their pipe is cut', async () => {
  const text = Buffer.from(
    '#software: Lavf\n#tb 0: 1/48000\n0,  -312,  -312, 960, 320, 0x1, S=1, 10\n0, 648, 648, 960, 320, 0x2\n',
  );
  const property = fc.asyncProperty(fc.nat(text.length), async (cut) => {
    const stamps: number[] = [];
    for await (const stamp of readStamps(Readable.from([text.subarray(0, cut), text.subarray(cut)])))
      stamps.push(stamp);
    expect(stamps).toEqual([-6.5, 13.5]);
  });
  await fc.assert(property, { seed: 1 });
});
