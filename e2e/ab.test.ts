import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Results } from '../src/lab/ab/results.ts';
import { processes, type RunOptions, readLog, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { openPage } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { twoHosts } from './support/network.ts';
import { ffmpeg, frameHashes, makeH264 } from './support/video.ts';

const SMALL = ['--size', '320x180', '--fps', '30'];

function startAb(args: string[], options?: RunOptions) {
  const out = join(scratch(), 'out');
  const process = tackcast(['ab', ...SMALL, '--out', out, ...args], options);
  const read = (name: string) => readFileSync(join(out, name), 'utf8');
  return { process, out, read, results: (): Results => JSON.parse(read('results.json')) };
}

async function runAb(args: string[], options?: RunOptions) {
  const ab = startAb(args, options);
  expect([await ab.process.exited, ab.process.stderr]).toEqual([0, '']);
  return ab;
}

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

describe('on an emulated link', () => {
  test('ab runs all four arms on the same frames, shows RTP’s damage, and writes a page that needs nothing else', async (context) => {
    need(context, 'tun', 'chromium');
    const { results, read, out, process } = await runAb([
      '--link',
      'g,loss=2%',
      '--bitrate',
      '2M',
      '--duration',
      '2',
      '--rounds',
      '2',
      '--buffer',
      '500',
    ]);
    const { v, runs, setup, complete } = results();
    expect([v, complete, setup.link?.driver]).toEqual([1, true, 'tun']);
    expect(runs.map(({ arm }) => arm).join(' ')).toBe('tack rtp tcp-cubic tcp-bbr rtp tcp-cubic tcp-bbr tack');
    expect(runs.slice(0, 4).map(({ controller }) => controller)).toEqual([null, null, 'cubic', 'bbr']);
    for (const { arm, frames, rate, clipRate, feedbackPerSecond, error } of runs) {
      expect([frames.played + frames.skipped, frames.damaged > 0, error]).toEqual([60, arm === 'rtp', null]);
      expect(clipRate / rate).toBeCloseTo(1, 1);
      expect(feedbackPerSecond! < 12).toBe(arm === 'rtp');
    }
    expect(read('results.csv').trim().split('\n')).toHaveLength(9);
    expect(process.stdout).toMatch(/Rebuffering +Damaged +Macroblocking/);

    const page = await openPage(`file://${join(out, 'report.html')}`);
    expect(read('report.html')).not.toMatch(/(src|href)="(?!data:)/);
    expect(
      await page
        .locator('img')
        .evaluateAll((images) => images.map((image) => (image as HTMLImageElement).naturalWidth)),
    ).toEqual(Array(8).fill(320));
    expect(await page.locator('.timeline').count()).toBe(8);
    expect(await page.getByText('Decoded from what the receiver got. PSNR').count()).toBe(1);
  });

  test('with no rate given, ab measures the link; where TCP cannot cross it, a model stands in and the report says why', async () => {
    const { results, read } = await runAb(['--link', 'b', '--arms', 'tcp-bbr', '--duration', '1', '--rounds', '1'], {
      env: { TACKCAST_NO_NATIVE: '1' },
    });
    const { runs, goodput, command } = results();
    expect(runs.map(({ arm }) => arm)).toEqual(['tcp-bbr (model)', 'tcp-bbr (model)']);
    expect(runs.map(({ rate }) => (rate / 1e6 / goodput[0]!.mbps).toFixed(2))).toEqual(['0.70', '0.95']);
    // About one ACK for two packets, of some 300 a second.
    expect(runs[0]!.feedbackPerSecond).toBeGreaterThan(100);
    expect(command).toContain(`--bitrate ${runs[0]!.rate / 1e6}M,`);
    expect(read('report.html')).toMatch(/A model stands in .* because the TUN driver cannot run here/);
  });

  test('Ctrl-C keeps the finished trials and leaves no process, and no later run overwrites them', async (context) => {
    need(context, 'posix');
    const { process, results, read, out } = startAb([
      '--link',
      'g',
      '--driver',
      'relay',
      '--bitrate',
      '1M',
      '--duration',
      '1',
      '--rounds',
      '50',
    ]);
    await process.prints(/^2\/100/m);
    const helpers = process.children().map(({ pid }) => pid);
    process.pressCtrlC();
    expect(await process.exited).toBe(0);
    expect([results().complete, results().runs.length >= 2]).toEqual([false, true]);
    expect(read('report.html')).toMatch(/did not finish[\s\S]*<img/);
    expect([helpers.length, processes().filter(({ pid }) => helpers.includes(pid))]).toEqual([1, []]);
    const again = tackcast(['ab', '--link', 'g', '--out', out]);
    expect([await again.exited, again.stderr]).toEqual([1, expect.stringContaining('already exists')]);
  });

  test.for(['tun', 'relay', 'virtual'])(
    'perf on the %s driver is held to the link’s rate, and repairs its loss',
    async (driver, context) => {
      if (driver === 'tun') need(context, 'tun');
      const perf = tackcast(['perf', '--link', 'b,loss=5%,delay=10', '--driver', driver, '--duration', '2', '--json']);
      expect(await perf.exited).toBe(0);
      const result = JSON.parse(perf.stdout);
      expect(result).toMatchObject({
        driver,
        goodputMbps: expect.toSatisfy((mbps) => mbps > 0 && mbps < 6.05),
        rttMinMs: expect.toSatisfy((ms) => ms >= 20),
      });
      expect(result.retransmissions).toBeGreaterThan(0);
    },
  );

  test('lab ackemu prints what an ACK for every second packet costs', async () => {
    const lab = tackcast(['lab', 'ackemu', '--link', 'g', '--ack', 'every:2', '--json']);
    await lab.exited;
    const { goodputMbps, dataPackets, feedbackPackets } = JSON.parse(lab.stdout);
    expect([Math.round(goodputMbps), feedbackPackets]).toEqual([25, Math.floor(dataPackets / 2)]);
  });

  test('demo --compare keeps drawing every arm with no decoder error, and its controls reach the links', async (context) => {
    need(context, 'tun', 'chromium');
    const demo = tackcast([
      'demo',
      '--compare',
      '--no-open',
      '--http-port',
      '0',
      '--size',
      '320x180',
      '--bitrate',
      '2M',
    ]);
    const page = await openPage((await demo.prints(/http:\S+/))[0]);
    await page.addInitScript(() => {
      const counts = Object.assign(window, { decoderErrors: 0 });
      window.VideoDecoder = class extends VideoDecoder {
        constructor({ output, error }: VideoDecoderInit) {
          super({ output, error: (cause) => ++counts.decoderErrors && error(cause) });
        }
      };
    });
    await page.reload();
    const pictures = () =>
      page
        .locator('canvas')
        .evaluateAll((all) => all.map((canvas) => (canvas as HTMLCanvasElement).toDataURL('image/jpeg', 0.1)));
    const allMove = async () => {
      const before = await pictures();
      await until(async () => (await pictures()).filter((now, at) => now !== before[at]).length === 4);
    };
    const damaged = (arm: string) =>
      page
        .locator('.arm', { has: page.getByRole('heading', { name: arm, exact: true }) })
        .locator('.history [data-health=damaged]')
        .count();
    await until(async () => (await damaged('rtp')) >= 4);
    await allMove();

    await page.locator('#fade').selectOption('dropouts');
    await page.locator('#loss').fill('8');
    await until(async () => (await damaged('rtp')) >= 12);
    await allMove();
    await page.locator('#fade').selectOption('none');
    await page.locator('#loss').fill('0');
    await page.locator('.arm', { hasText: 'rtp' }).getByText('Playing', { exact: true }).waitFor();
    expect([await damaged('tack'), await page.evaluate('decoderErrors')]).toEqual([0, 0]);
  });
});

describe('between two hosts', () => {
  async function twoEnds() {
    const hosts = await twoHosts();
    const receiver = await startReceiver(['--headless', '--name', '<i>TV</i>'], {
      under: hosts.tv.under,
      bind: hosts.tv.address,
    });
    return { ...hosts, receiver, args: [...receiver.target, '--bitrate', '2M', '--rounds', '1', '--buffer', '300'] };
  }

  test('ab --to counts an outage against the trial that it hit, and warns of a wired route', async (context) => {
    need(context, 'namespaces');
    const { receiver, phone, drop, args } = await twoEnds();
    const ab = startAb([...args, '--duration', '3'], { under: phone.under });
    // From the second trial's first second until after its end.
    await until(() => readLog(receiver.log, 'projection').length === 2 && readLog(receiver.log, 'stats').length > 3);
    drop('meta l4proto { tcp, udp }');
    await receiver.summary(1);
    drop();
    expect(await ab.process.exited).toBe(0);
    const { runs, notes } = ab.results();
    expect(runs.map(({ arm, rebufferRatio, error }) => [arm, rebufferRatio > 0.3 && rebufferRatio < 1, error])).toEqual(
      [
        ['tack', false, null],
        ['rtp', true, null],
        ['tcp-cubic', false, null],
        ['tcp-bbr', false, null],
      ],
    );
    expect(notes.join()).toMatch(/sender's route, over air, is wired.*receiver's route/);
    expect(ab.read('report.html')).not.toMatch(/<i>|482913/);
  });

  test('an arm that a firewall blocks stays in the results as failed', async (context) => {
    need(context, 'namespaces');
    const { phone, drop, args } = await twoEnds();
    drop('meta l4proto tcp');
    const { runs } = (
      await runAb([...args, '--duration', '1', '--arms', 'tcp,tack'], { under: phone.under })
    ).results();
    expect(runs).toMatchObject([
      { arm: 'tcp', rebufferRatio: 1, error: expect.stringMatching(/Allow TCP/) },
      { arm: 'tack', error: null },
    ]);
  });

  test('an ordinary user is told how to allow a refused controller, and ab runs tcp in its place', async (context) => {
    need(context, 'namespaces');
    const allowed = readFileSync('/proc/sys/net/ipv4/tcp_allowed_congestion_control', 'utf8');
    const refused = ['cubic', 'bbr'].find((name) => !allowed.includes(name));
    const { receiver, phone, args } = await twoEnds();
    // In a user namespace of its own, it has no privileges over the host's network.
    const options = { under: [...phone.under, 'unshare', '--user'] };
    const { runs, notes } = (await runAb([...args, '--duration', '1'], options)).results();
    expect(runs.filter(({ error }) => error)).toEqual([]);
    expect(runs.map(({ arm }) => arm).includes('tcp')).toBe(refused !== undefined);
    if (!refused) return;
    expect(notes[0]).toContain(`in place of tcp-${refused}`);
    const sender = receiver.send(['test', '--transport', `tcp-${refused}`], options);
    expect([await sender.exited, sender.stderr]).toEqual([1, expect.stringMatching(/modprobe tcp_\w+ .*sysctl -w/)]);
  });
});
