import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PIN, readLog, SMALL, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { need } from './support/machine.ts';
import { twoHosts } from './support/network.ts';
import { ffmpeg, frameHashes, makeH264, makeVideo, probe } from './support/video.ts';

describe('between two hosts', () => {
  test.for(['mkv', 'mp4'])(
    '--copy is recorded as .%s with every frame identical, though each way loses 3 packets in 100',
    async (extension, context) => {
      need(context, 'namespaces');
      const { tv, phone, drop, dropped } = await twoHosts();
      drop('numgen random mod 100 lt 3');
      const [source, recording] = [makeH264(6), join(scratch(), `out.${extension}`)];
      const receiver = await startReceiver(['--headless', '--once', '--record', recording], {
        under: tv.under,
        bind: tv.address,
      });
      const sender = receiver.send([source, '--copy'], { under: phone.under });
      expect([await sender.exited, await receiver.process.exited]).toEqual([0, 0]);

      expect(probe(source).has_b_frames).toBeGreaterThan(0);
      expect(dropped(tv)).toBeGreaterThan(20);
      expect(frameHashes(recording)).toEqual(frameHashes(source));
      expect(await receiver.summary()).toMatchObject({
        v: 1,
        transport: 'tack',
        frames: { played: 180, damaged: 0, skipped: 0 },
        macroblockEvents: 0,
        page: null,
      });
      expect(sender.stdout).toContain('0 damaged');
    },
  );

  test('an outage is logged as a stall, and the picture comes back undamaged', async (context) => {
    need(context, 'namespaces');
    const { tv, phone, drop } = await twoHosts();
    const recording = join(scratch(), 'out.mkv');
    const receiver = await startReceiver(['--headless', '--buffer', '300', '--record', recording], {
      under: tv.under,
      bind: tv.address,
    });
    const sender = receiver.send(['test', ...SMALL, '--bitrate', '4M'], { under: phone.under });
    await receiver.playing();
    drop('meta l4proto udp');
    await until(() => readLog(receiver.log, 'stats').filter(({ fps }) => fps === 0).length >= 2);
    drop();
    await until(() => readLog(receiver.log, 'stall').length > 0 && readLog(receiver.log, 'stats').at(-1).fps > 20);
    sender.pressCtrlC();

    const { frames, stalls, freezes, rebufferRatio } = await receiver.summary();
    expect(Math.min(stalls, freezes, frames.skipped)).toBeGreaterThan(0);
    expect(rebufferRatio).toBeGreaterThan(0.1);
    expect(frames.damaged).toBe(0);
    expect(frameHashes(recording)).toHaveLength(frames.played);
  });

  test('a projection follows the sender to a new address, over a path with a small MTU', async (context) => {
    need(context, 'namespaces');
    const { tv, phone, drop } = await twoHosts();
    const receiver = await startReceiver(['--headless'], { under: tv.under, bind: tv.address });
    const sender = receiver.send([makeH264(5), '--copy'], { under: phone.under });
    await receiver.playing();
    phone.run('sh', '-c', 'ip address flush dev air && ip address add 10.99.0.77/24 dev air');
    drop('meta length gt 1280');
    expect(await sender.exited).toBe(0);
    expect((await receiver.summary()).frames).toEqual({ played: 150, damaged: 0, skipped: 0 });
  });
});

describe('sources', () => {
  test('demo projects the test pattern at the bitrate asked for, as H.264 that any TV decodes', async () => {
    const [log, recording] = [join(scratch(), 'demo.jsonl'), join(scratch(), 'demo.mkv')];
    const demo = tackcast([
      'demo',
      '--headless',
      '--size',
      '640x360',
      '--fps',
      '30',
      '--bitrate',
      '20M',
      '--duration',
      '3',
      '--log',
      log,
      '--record',
      recording,
    ]);
    expect([await demo.exited, demo.stderr]).toEqual([0, '']);
    const [{ frames, videoMbps, seconds }] = readLog(log, 'summary');
    expect(frames.played + frames.skipped).toBeLessThanOrEqual(90);
    expect((videoMbps * seconds) / (frames.played / 30) / 20).toBeCloseTo(1, 0.7);
    expect(probe(recording)).toMatchObject({
      width: 640,
      height: 360,
      pix_fmt: 'yuv420p',
      has_b_frames: 0,
      color_space: 'bt709',
      color_range: 'tv',
      sample_aspect_ratio: '1:1',
    });
    expect(new Set(frameHashes(recording)).size).toBe(frames.played);
  });

  test('a file with an awkward name, size and format is fitted, converted to BT.709 and played to its end', async () => {
    const source = makeVideo(
      '-a: 100%d "été".webm',
      'color=0x00ff00:size=854x482:rate=25:duration=2,format=yuv444p,crop=853:481',
      '-c:v',
      'libvpx-vp9',
      '-deadline',
      'realtime',
    );
    const recording = join(scratch(), 'out.mkv');
    const receiver = await startReceiver(['--headless', '--once', '--record', recording]);
    expect(await receiver.send([source, '--size', '400x400']).exited).toBe(0);
    const { frames } = await receiver.summary();
    expect(frames.played + frames.skipped).toBe(50);
    expect(probe(recording)).toMatchObject({ width: 400, height: 224 });
    expect(Math.abs(ffmpeg('-i', recording, '-frames:v', '1', '-f', 'rawvideo', '-')[5000]! - 173)).toBeLessThanOrEqual(
      2,
    );
  });

  test('--loop with --duration plays a file again, and each projection gets a recording of its own', async () => {
    const [source, folder] = [makeH264(1), scratch()];
    const receiver = await startReceiver(['--headless', '--record', join(folder, 'tv.mkv')]);
    expect(await receiver.send([source, '--copy', '--loop', '--duration', '2.99']).exited).toBe(0);
    expect(await receiver.send([source, '--copy']).exited).toBe(0);
    const once = frameHashes(source);
    expect(frameHashes(join(folder, 'tv.mkv'))).toEqual([...once, ...once, ...once]);
    expect(frameHashes(join(folder, 'tv-2.mkv'))).toEqual(once);
  });

  test('a long still in a file is no stall and no freeze', async () => {
    const source = makeVideo(
      'still.mp4',
      "testsrc2=size=320x180:rate=30:duration=4,select='not(between(t,1,3))'",
      '-fps_mode',
      'passthrough',
      '-bf',
      '0',
    );
    const receiver = await startReceiver(['--headless', '--once', '--buffer', '500']);
    await receiver.send([source, '--copy']).exited;
    expect(await receiver.summary()).toMatchObject({ stalls: 0, freezes: 0, rebufferRatio: 0 });
  });
});

test.each(['tack', 'tack-paper', 'tack-poor'])(
  'perf measures a receiver under %s, with the PIN from the environment',
  async (ack) => {
    const receiver = await startReceiver(['--headless']);
    const perf = tackcast(['perf', '--to', receiver.address, '--ack', ack, '--duration', '0.5', '--json'], {
      env: { TACKCAST_PIN: PIN },
    });
    expect(await perf.exited).toBe(0);
    const { goodputMbps, bytes, seconds, dataPackets, feedbackPackets } = JSON.parse(perf.stdout);
    expect(goodputMbps / (bytes / 125_000 / seconds)).toBeCloseTo(1, 1);
    expect(dataPackets).toBeGreaterThan(bytes / 1472);
    expect(feedbackPackets).toBeGreaterThan(0);
  },
);
