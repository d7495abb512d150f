import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inStep, lagsIn, makeFlashAndBeep, median, startPulse, watchAndListen } from '../e2e/support/audio.ts';
import { PIN, Process, processes, scratch, tackcast, until } from '../e2e/support/commands.ts';
import { startX } from '../e2e/support/desktop.ts';
import { need } from '../e2e/support/machine.ts';
import { home, receiveOn } from '../e2e/support/network.ts';

describe('in the page, as seen and heard from outside', () => {
  test.for<[string, () => string[]]>([
    ['a file', () => [makeFlashAndBeep('a.mp4', 60)]],
    ['a copied file with B-frames', () => [makeFlashAndBeep('a.mp4', 60), '--copy']],
  ])('a kiosk started over SSH plays %s in step, also after a stall', async ([what, source], context) => {
    need(context, 'namespaces', 'x11', 'pulse', 'chromium', 'x11grab');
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
    need(context, 'namespaces', 'x11', 'pulse', 'chromium', 'x11grab', 'pulseInput');
    const { laptop, tv } = await home();
    const startRoom = async () => {
      const [{ display }, pulse] = [await startX(), await startPulse()];
      return { env: { ...pulse.env, DISPLAY: display, HOME: scratch() }, ...watchAndListen(display, pulse.env) };
    };
    const [measure, lounge, recording] = [await startRoom(), await startRoom(), join(scratch(), 'out.mkv')];
    const receiver = await receiveOn({ ...tv, env: lounge.env }, ['--kiosk', '--pin', PIN, '--record', recording]);
    const window = ['-noborder', '-left', '640', '-top', '0', '-x', '640', '-y', '360'];
    new Process(['ffplay', '-v', 'error', ...window, makeFlashAndBeep('a.mp4', 60)], {
      env: { ...measure.env, SDL_RENDER_DRIVER: 'software' },
    });
    const sender = tackcast(['send', 'screen', '--size', '640x360', '--fps', '30', '--pin', PIN], {
      ...laptop,
      env: measure.env,
    });
    await until(() => lounge.lags().length > 1);
    const from = performance.now();
    await until(() => lounge.lags(from).length >= 7);
    sender.pressCtrlC();
    await receiver.summary();
    const [source, page, file] = [measure.lags(from), lounge.lags(from), lagsIn(recording).slice(-7)];
    console.info(
      `From a live screen, the sound is late by ${source} ms there, ${page} ms in the page and ${file} ms in the recording`,
    );
    for (const lags of [page, file]) expect(median(lags) - median(source)).toSatisfy(inStep);
  });
});
