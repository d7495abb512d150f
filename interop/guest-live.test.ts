import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { readLog, scratch, until } from '../e2e/support/commands.ts';
import { coloursAt, openPage, type Rgb, showBars, startX } from '../e2e/support/desktop.ts';
import { need } from '../e2e/support/machine.ts';
import { home, receiveOn } from '../e2e/support/network.ts';
import { ffmpeg, frameSizes } from '../e2e/support/video.ts';

const BARS: Rgb[] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [224, 172, 105],
];

async function room(...args: string[]) {
  const hosts = await home();
  const receiver = await receiveOn(hosts.tv, ['--no-open', '--guests', ...args]);
  const [, url, spaced] = await receiver.process.prints(/Guests +(\S+)\n +Code +([\d ]+)/);
  return { ...hosts, receiver, url: url!, code: spaced!.replaceAll(' ', '') };
}

/** Presents a canvas by the guests' API. Each second it turns white for a moment, with a beep on the left alone. */
function present(page: Page, code: string, codec: string): Promise<void> {
  return page.evaluate(
    async ([code, codec]) => {
      let authorization = '';
      const call = async (path: string, body?: object) => {
        const headers = { authorization, 'content-type': 'application/json' };
        const method = body ? 'POST' : 'GET';
        return (await fetch(`/present/api/${path}`, { method, headers, body: JSON.stringify(body) })).json();
      };
      authorization = `Bearer ${(await call('visit', { code })).token}`;
      const canvas = Object.assign(document.createElement('canvas'), { width: 320, height: 180 });
      const pen = canvas.getContext('2d')!;
      const audio = new AudioContext();
      const [tone, level, pan] = [audio.createOscillator(), audio.createGain(), audio.createStereoPanner()];
      const out = audio.createMediaStreamDestination();
      pan.pan.value = -1;
      tone.connect(level).connect(pan).connect(out);
      tone.start();
      const scene = { canvas, fill: 'blue', flashing: true, still: false, call };
      setInterval(() => {
        const lit = scene.flashing && Date.now() % 1000 < 200;
        level.gain.value = lit ? 0.5 : 0;
        pen.fillStyle = lit ? 'white' : scene.fill;
        if (!scene.still) pen.fillRect(0, 0, canvas.width, canvas.height);
      }, 40);
      const peer = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
      const video = peer.addTransceiver(canvas.captureStream().getTracks()[0]!, { direction: 'sendonly' });
      video.sender.track!.contentHint = 'detail';
      video.setCodecPreferences(
        RTCRtpReceiver.getCapabilities('video')!.codecs.filter(
          ({ mimeType }) => mimeType.includes(codec!) || mimeType.includes('rtx'),
        ),
      );
      peer.addTransceiver(out.stream.getTracks()[0]!, { direction: 'sendonly' });
      await peer.setLocalDescription();
      const { answer } = await call('live', { kind: 'screen', offer: peer.localDescription!.sdp });
      await peer.setRemoteDescription({ type: 'answer', sdp: answer });
      Object.assign(window, { scene, peer, answer });
    },
    [code, codec],
  );
}

function endingOf(guest: Page): Promise<{ cause: string; message: string }> {
  return until(() => guest.evaluate('scene.call("state").then((state) => state.ending)'), 40_000);
}

/** When a series of so many values a second rises past `level`, in ms. */
function onsets(values: number[], rate: number, level: number): number[] {
  return values.flatMap((value, at) =>
    at > 0 && value > level && values[at - 1]! <= level ? [(1000 * at) / rate] : [],
  );
}

test.for(['H264', 'VP8'])(
  'a guest’s %s is in step with its stereo sound, through loss, a change of size and a still',
  async (codec, context) => {
    need(context, 'namespaces', 'chromium');
    const recording = join(scratch(), 'tv.mkv');
    const { tv, laptop, third, receiver, url, code } = await room('--lan', '--record', recording);
    const [, token] = await receiver.process.prints(/Token +(\S+)/);
    const page = await openPage('http://localhost:7879', undefined, tv);
    const viewer = await openPage(`http://${tv.address}:7879/#${token}`, undefined, third);
    const guest = await openPage(url, undefined, laptop);
    await present(guest, code, codec);
    expect(await guest.evaluate('answer')).not.toContain('video-orientation');
    await until(() => receiver.stats().length > 12, 40_000);
    tv.drop('udp dport 7880-7899 udp length > 60 numgen inc mod 7 == 0');
    await until(() => receiver.stats().some(({ repairedPerSecond }) => repairedPerSecond > 0));
    tv.drop();

    await guest.evaluate(
      'Object.assign(scene, { fill: "red", flashing: false }); Object.assign(scene.canvas, { width: 180, height: 320 }); 0',
    );
    await until(async () => (await coloursAt(page, [[0.5, 0.5]]))[0]!.every((level, at) => level > 200 === (at === 0)));
    await until(() => viewer.evaluate('document.querySelector("video").videoHeight === 320'), 30_000);
    await guest.evaluate('scene.still = true');
    const from = receiver.stats().length + 2;
    await until(() => receiver.stats().length > from + 3);
    const still = receiver.stats().slice(from);
    expect(still.at(-1)).toMatchObject({ waiting: false, stalls: still[0].stalls, rttMs: expect.any(Number) });
    await guest.evaluate('scene.call("stop", {})');
    expect(await receiver.summary()).toMatchObject({
      transport: 'webrtc',
      source: 'screen',
      frames: { damaged: 0 },
      latencyMs: { p50: expect.any(Number) },
    });

    expect([...new Set(frameSizes(recording).map(String))]).toEqual(['320,180', '180,320']);
    const light = [
      ...ffmpeg('-i', recording, '-t', '12', '-vf', 'fps=100,scale=1:1', '-pix_fmt', 'gray', '-f', 'rawvideo', '-'),
    ];
    const loudness = (channel: number): number[] => {
      const sound = ffmpeg(
        '-i',
        recording,
        '-t',
        '12',
        '-af',
        `pan=mono|c0=c${channel}`,
        '-ar',
        '8000',
        '-f',
        'u8',
        '-',
      );
      return light.map((_, at) => Math.max(128, ...sound.subarray(80 * at, 80 * at + 80)) - 128);
    };
    const beeps = onsets(loudness(0), 100, 30);
    const offsets = onsets(light, 100, 200)
      .filter((flash) => flash > 5000)
      .map((flash) => beeps.map((beep) => beep - flash).sort((a, b) => Math.abs(a) - Math.abs(b))[0]!)
      .sort((a, b) => a - b);
    expect(Math.abs(offsets[offsets.length >> 1]!)).toBeLessThan(100);
    expect(Math.max(...loudness(1))).toBeLessThan(15);
    expect(laptop.strays() + tv.strays()).toBe(0);
  },
);

test('a firewall is named as the cause of no picture, and silence is a lost connection', async (context) => {
  need(context, 'namespaces', 'chromium');
  const { tv, laptop, receiver, url, code } = await room();
  const guest = await openPage(url, undefined, laptop);
  tv.drop('udp dport 7880-7899');
  await present(guest, code, 'H264');
  expect(await endingOf(guest)).toEqual({
    cause: 'failed',
    message: expect.stringContaining('UDP ports 7880 to 7899'),
  });
  tv.drop();
  await guest.evaluate(`(async () => {
    const again = new RTCPeerConnection();
    again.addTransceiver(scene.canvas.captureStream().getTracks()[0], { direction: 'sendonly' });
    await again.setLocalDescription();
    const { answer } = await scene.call('live', { kind: 'camera', offer: again.localDescription.sdp });
    await again.setRemoteDescription({ type: 'answer', sdp: answer });
    window.peer = again;
  })()`);
  await receiver.playing();
  tv.drop('udp dport 7880-7899');
  expect(await endingOf(guest)).toMatchObject({ cause: 'lost' });
  expect((await receiver.summary()).stalls).toBeGreaterThan(0);
  await until(() => readLog(receiver.log, 'disconnection').length === 2);
  await until(() => !/:78[89]\d/.test(tv.run('ss', '-uan')));
});

test('a shared screen keeps its colours', async (context) => {
  need(context, 'namespaces', 'chromium', 'x11');
  const [{ tv, laptop, receiver, code }, { display }] = [await room(), await startX()];
  const page = await openPage('http://localhost:7879', undefined, tv);
  const flags = ['--auto-select-desktop-capture-source=Entire screen', '--ignore-certificate-errors'];
  const guest = await openPage(`https://${tv.address}:7880/present#${code}`, display, laptop, flags);
  await guest.click('#choose-screen');
  await receiver.playing();
  await showBars(display, BARS);
  const read = (): Promise<Rgb[]> =>
    coloursAt(
      page,
      BARS.map((_, at) => [(at + 0.5) / BARS.length, 0.5]),
    );
  await until(async () => (await read())[2]![2] > 200);
  const shown = await read();
  const errors = shown.flatMap((colour, bar) => colour.map((level, at) => Math.abs(level - BARS[bar]![at]!)));
  expect(Math.max(...errors), JSON.stringify(shown)).toBeLessThan(8);
});
