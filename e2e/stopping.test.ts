import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PIN, processes, readLog, SMALL, scratch, startReceiver, tackcast, until } from './support/commands.ts';
import { need } from './support/machine.ts';
import { frameHashes, probe } from './support/video.ts';

describe('stopping', () => {
  async function projecting() {
    const [recording, senderLog] = [join(scratch(), 'out.mp4'), join(scratch(), 'sender.jsonl')];
    const receiver = await startReceiver(['--record', recording]);
    const sender = receiver.send(['test', ...SMALL, '--log', senderLog]);
    await receiver.playing();
    const children = [...sender.children(), ...receiver.process.children()];
    const helpers = children.map(({ pid }) => pid);
    const roles = children.map(({ command }) => command.match(/testsrc2|libx264|libopus|out\.mp4/)?.[0]);
    expect(new Set(roles)).toEqual(new Set(['testsrc2', 'libx264', 'libopus', 'out.mp4']));
    const leftBehind = () => processes().filter(({ pid }) => helpers.includes(pid));
    return { receiver, sender, recording, senderLog, leftBehind };
  }

  test('Ctrl-C at the sender finishes both logs and the recording, and the receiver waits for the next', async (context) => {
    need(context, 'posix');
    const { receiver, sender, recording, senderLog, leftBehind } = await projecting();
    sender.pressCtrlC();
    expect([await sender.exited, sender.stderr, leftBehind()]).toEqual([0, '', []]);
    const { frames } = await receiver.summary();
    expect(frameHashes(recording)).toHaveLength(frames.played);
    expect(readLog(senderLog, 'summary')[0].frames).toEqual(frames);
    const [{ projectionId }] = readLog(senderLog, 'connection');
    expect(projectionId).toHaveLength(36);
    expect(await receiver.summary()).toMatchObject({ projectionId, source: 'test', width: 320, height: 180, fps: 30 });
    expect(readLog(receiver.log, 'stats')[0]).toMatchObject({ projectionId });
    expect(await receiver.send(['test', ...SMALL, '--duration', '0.5']).exited).toBe(0);
    expect((await receiver.summary(1)).projectionId).not.toBe(projectionId);
    for (const log of [senderLog, receiver.log]) expect(readFileSync(log, 'utf8')).not.toContain(`"${PIN}"`);
  });

  test('Ctrl-C at the receiver finishes the log and the recording, and the sender says why it stopped', async (context) => {
    need(context, 'posix');
    const { receiver, sender, recording, leftBehind } = await projecting();
    receiver.process.pressCtrlC();
    expect([await receiver.process.exited, await sender.exited, leftBehind()]).toEqual([0, 1, []]);
    expect(sender.stderr).toBe('tackcast: The receiver was stopped.\n');
    expect(frameHashes(recording)).toHaveLength((await receiver.summary()).frames.played);
  });

  test('a kiosk leaves no process and no profile, though its browser’s helper is still writing there', async (context) => {
    need(context, 'posix');
    const [browser, temporary] = [join(scratch(), 'browser'), scratch()];
    const script = `#!/bin/sh
      for flag; do case $flag in --user-data-dir=*) cache=\${flag#*=}/Cache;; esac; done
      for turn in $(seq 2000); do mkdir -p "$cache/$turn"; sleep 0.005; done &
      wait`;
    writeFileSync(browser, script, { mode: 0o755 });
    const env = { CHROMIUM_PATH: browser, TMPDIR: temporary, WAYLAND_DISPLAY: 'none' };
    const args = ['--kiosk', '--bind', '127.0.0.1', '--port', '0', '--http-port', '0'];
    const receiver = tackcast(['receive', ...args], { env });
    await until(() => readdirSync(temporary, { recursive: true }).length > 3);
    receiver.pressCtrlC();
    expect([await receiver.exited, receiver.stderr, readdirSync(temporary)]).toEqual([0, '', []]);
    expect(processes().filter(({ command }) => command.includes(browser))).toEqual([]);
  });

  test('no ffmpeg outlives a killed parent, and the recording plays up to its last second', async (context) => {
    need(context, 'posix');
    const { receiver, sender, recording, leftBehind } = await projecting();
    const { seconds, frames } = await until(() => {
      const stats = readLog(receiver.log, 'stats');
      return (
        stats.length >= 4 && { seconds: stats.at(-1).seconds, frames: stats.reduce((sum, { fps }) => sum + fps, 0) }
      );
    });
    for (const { child } of [sender, receiver.process]) child.kill('SIGKILL');
    await until(() => leftBehind().length === 0);
    expect(frameHashes(recording).length).toBeGreaterThan(frames - 30);
    expect(probe(recording).seconds).toBeGreaterThan(seconds - 1);
  });

  test('a second sender is told who is projecting, and takes the place of one that has died', async (context) => {
    need(context, 'posix');
    const { receiver, sender } = await projecting();
    const second = receiver.send(['test']);
    expect([await second.exited, second.stderr]).toEqual([1, expect.stringMatching(/Den TV is busy: .+ is using it/)]);
    sender.child.kill('SIGKILL');
    expect(await receiver.send(['test', ...SMALL, '--duration', '0.5']).exited).toBe(0);
    expect((await receiver.summary(0)).stalls).toBeGreaterThan(0);
    expect((await receiver.summary(1)).frames.played).toBeGreaterThan(0);
  });

  test('a sender whose sound process dies says so, and the picture goes on', async (context) => {
    need(context, 'posix');
    const { receiver, sender } = await projecting();
    process.kill(sender.children().find(({ command }) => command.includes('libopus'))!.pid, 'SIGKILL');
    await until(() => /goes on without sound.*SIGKILL/.test(sender.stderr));
    const seen = readLog(receiver.log, 'stats').length;
    await until(() => readLog(receiver.log, 'stats')[seen + 1]?.fps > 0);
  });

  test('a sender whose capture process dies says so, and the receiver carries on', async (context) => {
    need(context, 'posix');
    const { receiver, sender, leftBehind } = await projecting();
    process.kill(sender.children().find(({ command }) => command.includes('testsrc2'))!.pid, 'SIGKILL');
    expect([await sender.exited, sender.stderr]).toEqual([
      1,
      expect.stringMatching(/^tackcast: ffmpeg failed to .*SIGKILL.*\n$/),
    ]);
    await receiver.summary();
    expect([receiver.process.child.exitCode, leftBehind()]).toEqual([null, []]);
  });
});
