import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readLog, SMALL, scratch, startReceiver, tackcast } from './support/commands.ts';
import { ffmpeg, frameHashes, makeH264 } from './support/video.ts';

describe('carriers', () => {
  test.each(['rtp', 'tcp'])(
    '%s brings every frame of a copied file, to the same playout and log',
    async (transport) => {
      const [source, recording] = [makeH264(2), join(scratch(), 'out.mkv')];
      const receiver = await startReceiver(['--headless', '--once', '--record', recording]);
      expect(await receiver.send([source, '--copy', '--transport', transport]).exited).toBe(0);
      expect(await receiver.summary()).toMatchObject({ transport, frames: { played: 60, damaged: 0, skipped: 0 } });
      expect(frameHashes(recording)).toEqual(frameHashes(source));
    },
  );

  test('a TCP connection with no PIN behind it is closed, and disturbs no projection', async () => {
    const receiver = await startReceiver(['--headless']);
    const intrude = () =>
      new Promise((closed) =>
        connect(Number(receiver.address.split(':')[1]), '127.0.0.1')
          .on('error', () => {})
          .on('close', closed)
          .resume()
          .write('x'.repeat(99)),
      );
    await intrude();
    const sender = receiver.send(['test', ...SMALL, '--transport', 'tcp', '--duration', '2.5']);
    await receiver.playing();
    await intrude();
    expect(await sender.exited).toBe(0);
  });

  test('on lossy RTP, the frames counted as damaged are those that decode differently', async () => {
    const source = makeH264(
      12,
      '-g',
      '30',
      '-sc_threshold',
      '0',
      '-b:v',
      '1500k',
      '-x264-params',
      'bframes=0:slice-max-size=1400',
    );
    const [recording, log] = [join(scratch(), 'out.mkv'), join(scratch(), 'log')];
    expect(
      await tackcast([
        'demo',
        source,
        '--copy',
        '--headless',
        '--transport',
        'rtp',
        '--link',
        'n,loss=0.7%,seed=3',
        '--driver',
        'relay',
        '--record',
        recording,
        '--log',
        log,
      ]).exited,
    ).toBe(0);
    const whole = new Set(frameHashes(source));
    const decoded = String(
      ffmpeg('-v', 'quiet', '-i', recording, '-fps_mode', 'passthrough', '-f', 'framemd5', '-'),
    ).match(/\w{32}$/gm)!;
    const [{ frames }] = readLog(log, 'summary');
    expect(frames.damaged > 50 && frames.damaged < 300).toBe(true);
    expect(Math.abs(decoded.filter((hash) => !whole.has(hash)).length / frames.damaged - 1)).toBeLessThan(0.1);
  });
});
