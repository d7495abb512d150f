import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PIN, Process, processes, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { openPage, picture, startX } from './support/desktop.ts';
import { need } from './support/machine.ts';
import { home, receiveOn } from './support/network.ts';
import { beepsIn, lagsIn, makeFlashAndBeep, median, startPulse, watchAndListen } from './support/sound.ts';
import { ffmpeg, makeH264, makeVideo, probe } from './support/video.ts';

const inStep = (lag: number) => Math.abs(lag) <= 45;

async function recordingOf(args: string[], extension = 'mkv') {
  const recording = join(scratch(), `out.${extension}`);
  const demo = tackcast(['demo', ...args, '--headless', '--record', recording]);
  // A broadcast's first frames cannot be decoded, which is worth a warning.
  expect([await demo.exited, demo.stderr.replace(/.*non-existing PPS.*\n/, '')]).toEqual([0, '']);
  return recording;
}

describe('in a recording, each beep is within 45 ms of its flash', () => {
  const remade = (name: string, input: (whole: string) => string[]) => {
    const path = join(scratch(), name);
    ffmpeg(...input(makeFlashAndBeep('whole.mp4', 3)), '-c', 'copy', path);
    return path;
  };
  const lateSound = (whole: string) => [
    '-i',
    whole,
    '-itsoffset',
    '1',
    '-i',
    whole,
    '-map',
    '0:v',
    '-map',
    '1:a',
    '-t',
    '3',
  ];
  const withoutItsStart = (path: string) => {
    writeFileSync(path, readFileSync(path).subarray(188 * 40));
    return path;
  };
  const shortSound = ['-af', 'atrim=end=0.8'];

  test.for<[string, () => string[], number, string?]>([
    ['a file', () => [makeFlashAndBeep('a.mp4', 2)], 2, 'mp4'],
    ['a file with B-frames, copied', () => [makeFlashAndBeep('a.mp4', 2), '--copy'], 2, 'mp4'],
    [
      'a file cut by an edit list, copied',
      () => [remade('cut.mp4', (whole) => ['-ss', '0.8', '-i', whole]), '--copy'],
      2,
    ],
    ['a file whose sound starts late', () => [remade('late.mkv', lateSound)], 2],
    ['a transport stream with 5.1 sound', () => [makeFlashAndBeep('a.ts', 2, '-ac', '6', '-c:a', 'ac3')], 2],
    [
      'a broadcast that begins between keyframes',
      () => [
        withoutItsStart(
          makeFlashAndBeep('a.ts', 3, '-c:v', 'libx264', '-g', '25', '-sc_threshold', '0', '-c:a', 'mp2'),
        ),
      ],
      2,
    ],
    [
      'a loop whose sound is shorter than its picture',
      () => [makeFlashAndBeep('a.mkv', 1, ...shortSound), '--loop', '--duration', '4'],
      4,
    ],
    ['the same, copied', () => [makeFlashAndBeep('a.mp4', 1, ...shortSound), '--copy', '--loop', '--duration', '4'], 4],
    ['a file over RTP', () => [makeFlashAndBeep('a.mp4', 2), '--transport', 'rtp'], 2],
    ['the test pattern over TCP', () => ['test', '--size', '320x180', '--duration', '2.5', '--transport', 'tcp'], 2],
  ])('from %s', async ([what, args, beeps, extension]) => {
    const lags = lagsIn(await recordingOf(args(), extension));
    console.info(`In the recording of ${what}, the sound is late by ${lags.join(', ')} ms`);
    expect([lags.length >= beeps, lags.every(inStep)], String(lags)).toEqual([true, true]);
  });
});

test('a source with no sound, or --no-audio, just plays', async () => {
  for (const args of [[makeH264(0.5)], [makeFlashAndBeep('a.mp4', 0.5), '--no-audio']])
    expect(probe(await recordingOf(args)).tracks).toEqual(['h264']);
});

test('sound that outlasts the picture is played to its end, and that is no stall', async () => {
  const source = makeVideo(
    'a.mkv',
    "testsrc2=size=320x180:duration=0.5[out0];aevalsrc='0.5*sin(6000*t)*gt(t,1.9)':d=2[out1]",
  );
  const recording = join(scratch(), 'out.mkv');
  const receiver = await startReceiver(['--headless', '--record', recording]);
  expect(await receiver.send([source]).exited).toBe(0);
  expect(await receiver.summary()).toMatchObject({ stalls: 0, freezes: 0 });
  expect(beepsIn(recording)).toEqual([expect.closeTo(1900, -2)]);
});

test('a screen brings the sound of a real PulseAudio server, also after that has restarted', async (context) => {
  need(context, 'namespaces', 'x11', 'pulse');
  const [{ laptop, tv }, { display }, pulse] = [await home(), await startX(), await startPulse()];
  const [recording, tone] = [join(scratch(), 'out.mkv'), makeVideo('tone.wav', 'sine=duration=0.3,apad=pad_dur=0.5')];
  const receiver = await receiveOn(tv, ['--headless', '--record', recording]);
  const sender = tackcast(['send', 'screen', '--fps', '10', '--pin', receiver.pin], {
    ...laptop,
    env: { ...pulse.env, DISPLAY: display },
  });
  await receiver.playing();
  const playTone = async () => {
    await until(async () => {
      const list = new Process(['pactl', 'list', 'source-outputs'], pulse);
      return (await list.exited) === 0 && list.stdout.includes('tackcast');
    });
    expect(await new Process(['paplay', '--latency-msec=50', tone], pulse).exited).toBe(0);
  };
  await playTone();
  pulse.server.child.kill();
  await pulse.server.exited;
  await pulse.start();
  await playTone();
  const children = sender.children().map(({ pid }) => pid);
  sender.pressCtrlC();
  expect([await sender.exited, processes().filter(({ pid }) => children.includes(pid))]).toEqual([0, []]);
  expect([probe(recording).tracks, beepsIn(recording).length]).toEqual([['h264', 'opus'], 2]);
});

test('with no sound server a screen plays and says why it is silent, but a device that was named must work', async (context) => {
  need(context, 'x11', 'pulse');
  const [{ display }, pulse, receiver] = [await startX(), await startPulse(), await startReceiver(['--headless'])];
  const silent = receiver.send(['screen', '--fps', '10', '--duration', '0.5'], { env: { DISPLAY: display } });
  expect([await silent.exited, silent.stderr]).toEqual([0, expect.stringMatching(/no sound.*PulseAudio/)]);
  const named = receiver.send(['test', '--audio-device', 'nothing'], pulse);
  expect([await named.exited, named.stderr]).toEqual([1, expect.stringMatching(/sound of "nothing".*pactl list/)]);
});

describe('in the page, as seen and heard from outside', () => {
  test.for<[string, () => string[]]>([
    ['a file', () => [makeFlashAndBeep('a.mp4', 60)]],
    ['a copied file with B-frames', () => [makeFlashAndBeep('a.mp4', 60), '--copy']],
  ])('a kiosk started over SSH plays %s in step, also after a stall', async ([what, source], context) => {
    need(context, 'namespaces', 'x11', 'pulse', 'chromium');
    const [{ laptop, tv, outage }, { display }, pulse] = [await home(), await startX(), await startPulse()];
    const room = watchAndListen(display, pulse.env);
    // It has no DISPLAY, and this test's X server is the only one that it can find.
    const sockets = scratch();
    const onlyOurs = `touch ${sockets}/X${display.slice(1)} && mount --bind /tmp/.X11-unix/X${display.slice(1)} ${sockets}/X* && mount --rbind ${sockets} /tmp/.X11-unix && exec "$@"`;
    const under = [...tv.under, 'unshare', '--mount', 'sh', '-c', onlyOurs, 'sh'];
    const env = {
      ...pulse.env,
      HOME: scratch(),
      XDG_RUNTIME_DIR: scratch(),
      SSH_CONNECTION: '10.99.0.1 50000 10.99.0.2 22',
    };
    const receiver = await receiveOn({ under, env }, ['--kiosk', '--pin', PIN]);
    tackcast(['send', ...source(), '--pin', PIN], laptop);

    const lagsFromNow = async (when: string) => {
      const from = performance.now();
      await until(() => room.lags(from).length >= 5);
      console.info(`In the page, from ${what} ${when}, the sound is late by ${room.lags(from).join(', ')} ms`);
      expect(median(room.lags(from))).toSatisfy(inStep);
    };
    await until(() => room.lags().length > 0);
    await lagsFromNow('at first');
    outage(true);
    await until(() => receiver.stats().at(-1).fps === 0);
    outage(false);
    await receiver.playing();
    await lagsFromNow('after a stall');

    if (what === 'a file') {
      const [{ pid: main }] = receiver.process.children() as [{ pid: number; command: string }];
      const family = (pid: number): ReturnType<typeof processes> =>
        processes()
          .filter(({ parent }) => parent === pid)
          .flatMap((child) => [child, ...family(child.pid)]);
      for (const { pid, command } of family(main))
        if (command.includes('--type=renderer')) process.kill(pid, 'SIGKILL');
      const crashedAt = performance.now() + 1000;
      await until(() => room.lags(crashedAt).length > 0);
    }

    const browser = receiver.process.children().map(({ pid }) => pid);
    receiver.process.pressCtrlC();
    expect([await receiver.process.exited, processes().filter(({ pid }) => browser.includes(pid))]).toEqual([0, []]);
    expect(tv.strays()).toBe(0);
  });

  test('a live screen and its system’s sound are as much in step, there and in the recording, as they are at the sender', async (context) => {
    need(context, 'namespaces', 'x11', 'pulse', 'chromium');
    const { laptop, tv } = await home();
    const startRoom = async () => {
      const [{ display }, pulse] = [await startX(), await startPulse()];
      return { env: { ...pulse.env, DISPLAY: display, HOME: scratch() }, ...watchAndListen(display, pulse.env) };
    };
    const [study, lounge, recording] = [await startRoom(), await startRoom(), join(scratch(), 'out.mkv')];
    const receiver = await receiveOn({ ...tv, env: lounge.env }, ['--kiosk', '--pin', PIN, '--record', recording]);
    const window = ['-noborder', '-left', '640', '-top', '0', '-x', '640', '-y', '360'];
    new Process(['ffplay', '-v', 'error', ...window, makeFlashAndBeep('a.mp4', 60)], {
      env: { ...study.env, SDL_RENDER_DRIVER: 'software' },
    });
    const sender = tackcast(['send', 'screen', '--size', '640x360', '--fps', '30', '--pin', PIN], {
      ...laptop,
      env: study.env,
    });
    await until(() => lounge.lags().length > 1);
    const from = performance.now();
    await until(() => lounge.lags(from).length >= 7);
    sender.pressCtrlC();
    await receiver.summary();
    const [source, page, file] = [study.lags(from), lounge.lags(from), lagsIn(recording).slice(-7)];
    console.info(
      `From a live screen, the sound is late by ${source} ms there, ${page} ms in the page and ${file} ms in the recording`,
    );
    for (const lags of [page, file]) expect(median(lags) - median(source)).toSatisfy(inStep);
  });

  test('where autoplay is blocked the picture plays and a key brings the sound, which M mutes', async (context) => {
    need(context, 'x11', 'pulse', 'chromium');
    const [{ display }, pulse, receiver] = [await startX(), await startPulse(), await startReceiver()];
    const room = watchAndListen(display, pulse.env);
    const page = await openPage(receiver.url, display, pulse);
    receiver.send([makeFlashAndBeep('a.mp4', 60)]);
    // Playwright's own look at a page counts as a gesture, so until the key only the room is watched.
    await until(() => room.flashes().length >= 3);
    expect([room.beeps(), await page.locator('#sound').textContent()]).toEqual([[], 'Press any key for sound']);
    await page.keyboard.press('m');
    await until(() => room.beeps().length > 0);
    await page.keyboard.press('m');
    await page.getByText('Muted').waitFor();
    const from = performance.now() + 200;
    await until(() => room.flashes(from).length >= 2);
    expect(room.beeps(from)).toEqual([]);
    await until(() => picture(page));
  });
});
