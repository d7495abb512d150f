import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inStep, lagsIn, makeFlashAndBeep, median, startPulse, watchAndListen } from '../e2e/support/audio.ts';
import { readLog, scratch, startReceiver, until } from '../e2e/support/commands.ts';
import { openPage, startX } from '../e2e/support/desktop.ts';
import { need } from '../e2e/support/machine.ts';
import { ffmpeg, probe } from '../e2e/support/video.ts';

/** Long enough, in ms, to have had a flash in it. */
const PAUSE = 1000;

/** Its second audio track has another beep, half way between the flashes. */
function makeFilm(): string {
  const film = join(scratch(), '<b>film.mkv');
  const twoBeeps =
    '[0:a]asplit[first][second];[second]adelay=500[late];[first][late]amix=duration=first:normalize=0[both]';
  const tracks = ['-map', '0:v', '-map', '0:a', '-map', '[both]', '-c', 'copy', '-c:a:1', 'flac'];
  const names = ['-metadata:s:a:0', 'title=One', '-metadata:s:a:1', 'title=Two'];
  // A slow seek shows the keyframe before it meanwhile, so none may be a flash.
  const plain = makeFlashAndBeep('a.mp4', 60, '-g', '30', '-sc_threshold', '0');
  ffmpeg('-i', plain, '-filter_complex', twoBeeps, ...tracks, ...names, film);
  return film;
}

test('after a pause, a seek either way and a change of track, by mouse and by keys, flash and beep are in step', async (context) => {
  need(context, 'x11', 'pulse', 'chromium', 'x11grab');
  const recording = join(scratch(), 'out.mkv');
  const [{ display }, pulse, receiver] = await Promise.all([
    startX(),
    startPulse(),
    startReceiver(['--record', recording]),
  ]);
  const room = watchAndListen(display, pulse.env);
  const page = await openPage(receiver.url, display, pulse, ['--autoplay-policy=no-user-gesture-required']);
  const sender = receiver.send([makeFilm()]);
  const states = () => readLog(receiver.log, 'playback');
  const button = (name: string) => page.getByRole('button', { name, exact: true });

  /** Returns the state that it brings about. */
  const act = async (action: () => Promise<unknown>, status = 'playing') => {
    const seen = states().length;
    await action();
    return until(() =>
      states()
        .slice(seen)
        .findLast((state) => state.status === status),
    );
  };
  /** Returns how many beeps there are to a flash. */
  const expectInStep = async (after: string) => {
    const from = performance.now();
    const [first, second, third] = await until(() => room.flashes(from).length >= 3 && room.flashes(from));
    await until(() => room.beeps(third - 250).length > 0);
    const lags = [first, second, third].map((flash) => Math.round(room.beeps(flash - 250)[0]! - flash));
    console.info(`After ${after}, the sound is late by ${lags.join(', ')} ms`);
    expect(median(lags), after).toSatisfy(inStep);
    return room.beeps(second - 250).filter((beep) => beep < third - 250).length;
  };
  const pauseAndPlay = async (pause: () => Promise<void>, play: () => Promise<void>) => {
    const paused = await act(pause, 'paused');
    const quietFrom = performance.now() + 600;
    await until(() => performance.now() > quietFrom + PAUSE);
    expect(room.flashes(quietFrom)).toEqual([]);
    expect(room.beeps(quietFrom)).toEqual([]);
    expect((await act(play)).positionSeconds).toBeCloseTo(paused.positionSeconds, 1);
  };
  const seekBy = async (key: string) => {
    const { time, positionSeconds } = states().at(-1);
    const position = positionSeconds + (Date.now() - time) / 1000;
    return (await act(() => page.keyboard.press(key))).positionSeconds - position;
  };
  const clickBarAt = async (share: number) => {
    const bar = page.getByRole('slider');
    const { width, height } = (await bar.boundingBox())!;
    return (await act(() => bar.click({ position: { x: share * width, y: height / 2 } }))).positionSeconds;
  };

  await until(() => room.lags().length > 0);
  await pauseAndPlay(
    () => button('Pause').click(),
    () => button('Play').click(),
  );
  expect(await page.locator('#title').textContent()).toBe('<b>film.mkv');
  expect(await button('Next').count()).toBe(0);
  expect(await button('Subtitles').count()).toBe(0);
  expect(await expectInStep('a pause by mouse')).toBe(1);
  expect(await clickBarAt(0.5)).toBeCloseTo(30, 0);
  await expectInStep('a seek forwards by mouse');
  expect(Math.abs((await clickBarAt(0.25)) - 15)).toBeLessThan(1);
  await expectInStep('a seek back by mouse');
  await button('Audio').click();
  await act(() => page.getByRole('menuitemradio', { name: 'Two' }).click());
  expect(await expectInStep('a change of track by mouse')).toBe(2);

  const space = () => page.keyboard.press('Space');
  await pauseAndPlay(space, space);
  await expectInStep('a pause by key');
  expect(Math.abs((await seekBy('ArrowRight')) - 10)).toBeLessThan(1);
  await expectInStep('a seek forwards by key');
  expect(Math.abs((await seekBy('ArrowLeft')) + 10)).toBeLessThan(1);
  await expectInStep('a seek back by key');
  await act(() => page.keyboard.press('a'));
  expect(await expectInStep('a change of track by key')).toBe(1);
  await page.locator('body:not(.controlling)').waitFor();

  await act(space, 'paused');
  await page.locator('#bar[data-status="paused"]').waitFor();
  await page.evaluate(() => {
    const now = performance.now.bind(performance);
    performance.now = () => now() + 10_000;
  });
  await page.getByText('Paused', { exact: true }).waitFor();
  expect(await page.locator('body.controlling').count()).toBe(0);

  sender.pressCtrlC();
  const summary = await receiver.summary();
  expect(summary).toMatchObject({ stalls: 0, freezes: 0 });
  const elapsed = summary.time - states().find(({ status }) => status === 'playing').time;
  expect(Math.abs(summary.seconds - probe(recording).seconds)).toBeLessThan(0.3);
  expect(1000 * summary.seconds).toBeLessThan(elapsed - 2 * PAUSE);
  expect(median(lagsIn(recording).slice(-3))).toSatisfy(inStep);
});
