import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { beepsIn, lagsIn, makeFlashAndBeep, startPulse } from './support/audio.ts';
import { choose, expectBarsOn, expectStatus, openCapturePage } from './support/capture-page.ts';
import { PIN, processes, readLog, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { coloursAt, image, openPage, type Rgb, showBars, startX } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { home, receiveOn } from './support/network.ts';
import { listen, publish } from './support/publishers.ts';
import { frameHashes, makeH264, probe } from './support/video.ts';

test.for(['rtmp', 'srt'])(
  'ffmpeg publishes by %s: only with the key, untouched, in step, to the page, and again after a drop',
  async (protocol, context) => {
    need(context, 'chromium', protocol === 'srt' ? 'srt' : 'posix');
    const [source, recording] = [makeFlashAndBeep('a.mp4', 30, '-g', '30'), join(scratch(), 'out.mkv')];
    const { receiver, sender, link, key } = await listen(protocol, ['--record', recording]);
    const page = await openPage(receiver.url);
    expect(await publish(link.replace(key, 'x'.repeat(16)), source).exited).not.toBe(0);
    expect(readLog(receiver.log, 'connection')).toEqual([]);

    const first = publish(link, source);
    await until(() => image(page));
    await until(() => readLog(receiver.log, 'stats').length >= 3);
    expect(sender.children().some(({ command }) => command.includes('libx264'))).toBe(false);
    first.child.kill('SIGKILL');
    await sender.prints(/has left/);
    const other = makeH264(3);
    expect(await publish(link, other).exited).toBe(0);
    await until(() => page.evaluate(() => document.querySelector('canvas')!.width === 640));

    const children = sender.children().map(({ pid }) => pid);
    sender.child.kill('SIGKILL');
    await sender.exited;
    await until(() => !processes().some(({ pid }) => children.includes(pid)));
    if (protocol === 'rtmp')
      await expect(once(connect(Number(new URL(link).port), '127.0.0.1'), 'connect')).rejects.toThrow('ECONNREFUSED');
    receiver.process.pressCtrlC();
    expect((await receiver.summary()).frames.damaged).toBe(0);
    expect(frameHashes(source).join()).toContain(frameHashes(recording).slice(0, 45).join());
    expect(
      lagsIn(recording)
        .slice(1, 3)
        .map((lag) => Math.abs(lag) <= 45),
    ).toEqual([true, true]);
  },
);

test('a pushed stream that the player cannot decode is converted', async (context) => {
  need(context, 'srt');
  const recording = join(scratch(), 'out.mkv');
  const { receiver, sender, link } = await listen('srt', ['--headless', '--record', recording]);
  expect(await publish(link, makeH264(2), '-c:v', 'mpeg2video').exited).toBe(0);
  await receiver.playing();
  sender.pressCtrlC();
  expect([await sender.exited, probe(recording).codec_name, frameHashes(recording).length > 20]).toEqual([
    0,
    'h264',
    true,
  ]);
});

test('a pushed stream that the link cannot carry is re-encoded to fit', async () => {
  const log = join(scratch(), 'log');
  const demo = tackcast([
    'demo',
    'rtmp://127.0.0.1:0/app/hunter2',
    '--listen',
    '--headless',
    '--link',
    'b,rate=2',
    '--driver',
    'relay',
    '--log',
    log,
  ]);
  const [, link] = await demo.prints(/Or, as one +(\S+\/app\/hunter2)/);
  publish(link!, makeH264(20));
  await demo.prints(/re-encoded from here on/);
  const seen = readLog(log, 'stats').length;
  await until(() =>
    readLog(log, 'stats')
      .slice(seen + 1)
      .some(({ fps, videoMbps }) => fps >= 14 && videoMbps < 1.6),
  );
  demo.pressCtrlC();
  expect([await demo.exited, demo.stderr, readLog(log, 'summary')[0].frames.damaged]).toEqual([0, '', 0]);
});

test('Chromium publishes by WHIP: only with the key, with sound, to the page, and again after a drop', async (context) => {
  need(context, 'namespaces', 'chromium');
  const [{ laptop, tv, third }, recording] = [await home(), join(scratch(), 'out.mkv')];
  const receiver = await receiveOn(tv, ['--no-open', '--lan', '--record', recording]);
  const sender = tackcast(['send', 'WHIP', '--pin', receiver.pin], laptop);
  const [, url, key] = await sender.prints(/Server +(http:\/\/10.99.0.1:7877\/whip)\n +Bearer token +(\w+)/);
  const [page, phone] = [
    await openPage('http://localhost:7879', undefined, tv),
    await openPage(url!, undefined, third),
  ];
  const whip = (token: string, colour: string) =>
    phone.evaluate(
      async ([to, bearer, fill]) => {
        const canvas = Object.assign(document.createElement('canvas'), { width: 320, height: 180 });
        const pen = canvas.getContext('2d')!;
        setInterval(() => Object.assign(pen, { fillStyle: fill }).fillRect(0, 0, 320, 180), 33);
        const audio = new AudioContext();
        const [tone, out] = [audio.createOscillator(), audio.createMediaStreamDestination()];
        tone.connect(out);
        tone.start();
        const peer = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
        for (const track of [...out.stream.getTracks(), ...canvas.captureStream().getTracks()])
          peer.addTransceiver(track, { direction: 'sendonly' });
        window.keyframeRequests = async () =>
          [...(await peer.getStats()).values()].find(({ type, kind }) => type === 'outbound-rtp' && kind === 'video')
            .pliCount;
        await peer.setLocalDescription();
        const headers = { authorization: `Bearer ${bearer}`, 'content-type': 'application/sdp' };
        const response = await fetch(to!, { method: 'POST', headers, body: peer.localDescription!.sdp });
        if (response.ok) await peer.setRemoteDescription({ type: 'answer', sdp: await response.text() });
        return response.status;
      },
      [url, token, colour],
    );
  const shows = (channel: number) =>
    until(async () => (await coloursAt(page, [[0.5, 0.5]]))[0]!.every((level, at) => level > 200 === (at === channel)));

  expect([await whip('wrong', 'lime'), readLog(receiver.log, 'connection')]).toEqual([401, []]);
  expect(await whip(key!, 'red')).toBe(201);
  await shows(0);
  await phone.reload();
  expect(await whip(key!, 'blue')).toBe(201);
  await shows(2);
  // A page that comes late needs a keyframe, which Chromium gives only when asked.
  const asked = await phone.evaluate(() => keyframeRequests());
  await page.reload();
  await shows(2);
  expect(await phone.evaluate(() => keyframeRequests())).toBeGreaterThan(asked);
  expect(sender.children().some(({ command }) => command.includes('libx264'))).toBe(false);
  sender.pressCtrlC();
  expect([await sender.exited, laptop.strays(), beepsIn(recording).length > 0]).toEqual([0, 0, true]);
});

test('on Wayland, send screen has the browser capture a real screen, in its own colours, and ends when that stops', async (context) => {
  need(context, 'chromium', 'x11');
  const [{ display }, receiver] = [await startX(), await startReceiver()];
  const sender = receiver.send(['screen', '--no-open', '--size', '640x360', '--fps', '10'], {
    env: { DISPLAY: display, XDG_SESSION_TYPE: 'wayland' },
  });
  const [, url] = await sender.prints(/Choose what to project at (\S+)/);
  expect(sender.stderr).toMatch(/Wayland.*\nThe browser will capture/);
  const capture = await openPage(url!.replace(/#.*/, '#guess'), display, {}, [
    '--auto-select-desktop-capture-source=Entire screen',
  ]);
  await capture.getByText('Open the whole address').waitFor();
  await capture.goto('about:blank');
  await capture.goto(url!);
  await capture.getByRole('button', { name: 'Choose' }).click();
  await capture.getByText('Keep this page open').waitFor();
  const bars: Rgb[] = [
    [255, 0, 0],
    [0, 255, 0],
    [0, 0, 255],
    [224, 172, 105],
  ];
  await showBars(display, bars);

  const page = await openPage(receiver.url);
  const shown = () =>
    coloursAt(
      page,
      bars.map((_, at) => [(at + 0.5) / 4, 0.4]),
    );
  await expect
    .poll(
      async () =>
        (await shown()).flatMap((colour, bar) =>
          colour.map((level, at) => Math.abs(level - bars[bar]![at]!) <= 6 || level),
        ),
      { timeout: 15_000 },
    )
    .toEqual(Array(12).fill(true));
  expect(sender.children().some(({ command }) => /-crf|"rateControl":"ceiling"/.test(command))).toBe(true);
  await capture.getByRole('button', { name: 'Stop' }).dispatchEvent('click');
  expect(await sender.exited).toBe(0);
});

test('send browser brings a tab’s sound', async (context) => {
  need(context, 'chromium', 'x11', 'pulse');
  const [{ display }, pulse, recording] = [await startX(), await startPulse(), join(scratch(), 'out.mkv')];
  const receiver = await startReceiver(['--headless', '--record', recording]);
  const sender = tackcast([
    'send',
    'browser',
    '--to',
    receiver.address,
    '--pin',
    PIN,
    '--no-open',
    '--size',
    '640x360',
    '--duration',
    '4',
  ]);
  const [, url] = await sender.prints(/Choose what to project at (\S+)/);
  const flags = ['--auto-select-tab-capture-source-by-title=Film', '--autoplay-policy=no-user-gesture-required'];
  const capture = await openPage(url!, display, pulse, flags);
  const film = await capture.context().newPage();
  await film.goto(`file://${makeFlashAndBeep('Film.mp4', 30)}`);
  await film.evaluate(() =>
    Object.assign(document.querySelector('video')!.style, { width: '100vw', height: '100vh', objectFit: 'fill' }),
  );
  await capture.bringToFront();
  await capture.getByRole('button', { name: 'Choose' }).click();
  expect([await sender.exited, sender.stdout]).toEqual([0, expect.stringContaining('with sound')]);
  console.info(`From a tab, the sound is late by ${lagsIn(recording)} ms`);
  expect(beepsIn(recording).length).toBeGreaterThanOrEqual(2);
});

test('a tab that is shared by a double click has its own colours, and frees the TV while its page is closed', async (context) => {
  need(context, 'chromium', 'x11');
  const receiver = await startReceiver();
  const sender = receiver.send(['browser', '--no-open', '--no-audio', '--size', '320x180', '--fps', '10']);
  const [capture, tv] = await Promise.all([openCapturePage(sender), openPage(receiver.url)]);
  const url = capture.url();
  await capture.getByRole('button', { name: 'Choose' }).dblclick();
  await expectStatus(capture, /^Projecting to Den TV\. /);
  await expectBarsOn(tv);
  expect(sender.stdout.match(/is publishing/g)).toHaveLength(1);

  await capture.goto('about:blank');
  await tv.getByText(PIN.slice(0, 3)).first().waitFor();
  await sender.prints(/Played \d+ frames.*To project again/s);
  expect(readLog(receiver.log, 'summary')).toHaveLength(1);

  await capture.goto(url);
  await choose(capture);
  await expectStatus(capture, /^Projecting to Den TV\. /);
  receiver.process.pressCtrlC();
  await expectStatus(capture, /^The receiver was stopped\. You can close/);
  expect(await sender.exited).toBe(1);
  expect(readLog(receiver.log, 'projection')).toHaveLength(2);
});
