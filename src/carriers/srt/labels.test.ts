import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildConfig, joinNals, splitNals } from '../../media/h264.ts';
import { LabelledFrameReader, labelled } from './labels.ts';

const config = buildConfig([Buffer.of(0x67, 66, 0, 30, 0x80)], [Buffer.of(0x68, 0x80)]);

function frameOf(sizes: number[], index: number) {
  const key = index === 0;
  const nals = sizes.map((size, at) => Buffer.concat([Buffer.of(key ? 0x65 : 0x41), Buffer.alloc(size, 2 + at)]));
  return { index: 2 * index, dts: 1000.5 + index, pts: 1000.5 + index, key, config, data: joinNals(nals, config) };
}

/** As ffmpeg writes it: one PES packet to a frame, after a delimiter, with the last TS packet stuffed. */
function tsPacketsOf(data: Buffer): Buffer[] {
  const nals = [Buffer.of(9, 0xf0), ...splitNals(data, config)].flatMap((nal) => [Buffer.of(0, 0, 0, 1), nal]);
  const pes = Buffer.concat([Buffer.of(0, 0, 1, 0xe0, 0, 0, 0x80, 0x80, 5, 0x21, 0, 1, 0, 1), ...nals]);
  return Array.from({ length: Math.ceil(pes.length / 184) }, (_, at) => {
    const payload = pes.subarray(184 * at, 184 * (at + 1));
    const stuffing = Buffer.alloc(184 - payload.length, 0xff).fill(
      183 - payload.length,
      0,
      Math.min(1, 184 - payload.length),
    );
    return Buffer.concat([Buffer.of(0x47, at === 0 ? 0x41 : 1, 0, stuffing.length ? 0x30 : 0x10), stuffing, payload]);
  });
}

const frames = fc
  .array(fc.array(fc.integer({ min: 1, max: 500 }), { minLength: 1, maxLength: 4 }), { minLength: 1, maxLength: 8 })
  .map((all) => all.map(frameOf));

test('each frame comes out whole with its own last byte, however the bytes are cut', () => {
  fc.assert(
    fc.property(frames, fc.integer({ min: 20, max: 2000 }), (sent, cut) => {
      const reader = new LabelledFrameReader();
      for (const [sequence, frame] of sent.entries()) {
        const bytes = Buffer.concat(tsPacketsOf(labelled(frame, sequence)));
        const got = [];
        for (let at = 0; at < bytes.length; at += cut) got.push(...reader.push(bytes.subarray(at, at + cut)));
        expect(got).toEqual([{ ...frame, sequence, incomplete: false }]);
      }
    }),
  );
});

test('with packets lost, no frame that lacks anything is called whole, and none that lost nothing is missed', () => {
  fc.assert(
    fc.property(frames, fc.infiniteStream(fc.nat(9)), (sent, dice) => {
      const reader = new LabelledFrameReader();
      const intact: number[] = [];
      const got = sent.flatMap((frame, sequence) => {
        const packets = tsPacketsOf(labelled(frame, sequence));
        const kept = packets.filter(() => sequence === 0 || dice.next().value > 0);
        if (kept.length === packets.length) intact.push(sequence);
        return reader.push(Buffer.concat(kept));
      });
      const whole = got.filter(({ incomplete }) => !incomplete);
      expect(whole.map(({ data }) => data)).toEqual(whole.map(({ sequence }) => sent[sequence]!.data));
      expect(whole.map(({ sequence }) => sequence)).toEqual(expect.arrayContaining(intact));
    }),
  );
});

test('what is not MPEG-TS is refused', () => {
  expect(() => new LabelledFrameReader().push(Buffer.alloc(188))).toThrow(/not MPEG-TS/);
});
