import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Replay } from './replay.ts';

test('whatever was probed before, the last reader gets every byte once', async () => {
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 50 }));
  await fc.assert(
    fc.asyncProperty(chunks, fc.array(fc.nat(20), { maxLength: 3 }), fc.nat(300), async (parts, probes, limit) => {
      const whole = Buffer.concat(parts);
      const replay = new Replay(Readable.from(parts.map((part) => Buffer.from(part))), limit);
      for (const reads of probes) {
        const reader = replay.feed()[Symbol.asyncIterator]();
        const seen: Buffer[] = [];
        for (let count = 0; count < reads; count++) seen.push((await reader.next()).value ?? Buffer.alloc(0));
        const start = Buffer.concat(seen);
        expect(start).toEqual(whole.subarray(0, start.length));
        expect(start.length).toBeLessThan(limit + 50);
      }
      replay.lastFeed();
      expect(await buffer(replay.feed())).toEqual(whole);
      expect(() => replay.feed()).toThrow('only once');
    }),
  );
});

test('a probe that was left waiting takes nothing from the last reader', async () => {
  const source = new PassThrough();
  const replay = new Replay(source);
  source.write('one ');
  replay.feed().resume();
  await setImmediate();
  replay.lastFeed();
  const played = buffer(replay.feed());
  source.end('two');
  expect(String(await played)).toBe('one two');
});

test('a reader that pauses holds up the writer', async () => {
  let written = 0;
  const endless = new Readable({
    read() {
      written += 65_536;
      this.push(Buffer.alloc(65_536));
    },
  });
  const replay = new Replay(endless);
  replay.lastFeed();
  replay.feed().pipe(new PassThrough());
  for (let turn = 0; turn < 100; turn++) await setImmediate();
  expect(written).toBeLessThan(2 ** 20);
  replay.close();
  expect(endless.destroyed).toBe(true);
});
