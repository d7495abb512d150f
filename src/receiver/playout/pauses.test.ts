import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { joinNals } from '../../media/h264.ts';
import { ClockSync } from '../../protocol/clock-sync.ts';
import type { VideoMessage } from '../../protocol/video-messages.ts';
import { type PauseState, Pauses } from './pauses.ts';
import { Player } from './player.ts';

const F = 20;
const TRANSIT = 5;
const config = Buffer.of(1, 66, 0, 31, 0xff);
const data = joinNals([Buffer.of(0x65, 0x88)], config);

/** Spells of play, perhaps at another frame interval, and of pause. `preview`: a frame is given in it, this late. */
type Spell = { play: number; interval?: number } | { pause: number; preview?: number };

interface Script {
  spells: Spell[];
  /** RTP has no way to say that the picture is still. */
  notices?: boolean;
  /** With `lost`, what was sent in it never comes, and the state is sent again on a new connection. */
  outage?: { from: number; to: number; lost?: boolean };
  /** The sender skips the frames in this span. */
  skips?: { from: number; to: number };
  drift?: number;
}

type Sent = { at: number; message: VideoMessage | PauseState };

function sentFor({ spells, notices = true, skips }: Script): Sent[] {
  const sent: Sent[] = [];
  let time = 0;
  let pausedMs = 0;
  let index = 0;
  const give = (dts: number, late = 0) => {
    const frame = { index, sequence: index++, dts, pts: dts, key: true, config, data, incomplete: false };
    if (skips && dts >= skips.from && dts < skips.to) return;
    sent.push({ at: dts + late, message: { type: 'frame', frame } });
  };
  for (const spell of spells) {
    sent.push({ at: time, message: { at: time, status: 'play' in spell ? 'playing' : 'paused', pausedMs } });
    const end = time + ('play' in spell ? spell.play : spell.pause);
    if ('play' in spell) {
      for (; time < end; time += spell.interval ?? F) give(time);
      continue;
    }
    if (spell.preview !== undefined) give(time + 1, spell.preview);
    for (time += spell.preview ?? 0; notices && time + 1 < end; time += 100)
      sent.push({ at: time + 1, message: { type: 'still', time: Math.min(end, time + 200) } });
    time = end;
    pausedMs += spell.pause;
  }
  return [...sent, { at: time, message: { type: 'end', given: index, stoppedAt: time } }];
}

function play(script: Script) {
  const { outage, drift = 0 } = script;
  const clock = new ClockSync();
  const shown: { dts: number; at: number }[] = [];
  const waits: number[] = [];
  let now = 0;
  let tickAt = 0;
  const player = new Player({
    source: { fps: 1000 / F, live: false },
    buffer: 'auto',
    clock,
    onEvent() {},
    onFrame: ({ dts }) => shown.push({ dts, at: now }),
  });
  const runTo = (time: number) => {
    while (Math.min(tickAt, player.wakeAt) <= time) {
      now = Math.max(now, Math.min(tickAt, player.wakeAt));
      player.play(now);
      if (now < tickAt) continue;
      clock.add(now - 2 * TRANSIT, (now - TRANSIT) * (1 + drift), now);
      waits.push(player.stalled(now).now);
      tickAt += 1000;
    }
    now = Math.max(now, time);
  };
  let state: PauseState | undefined;
  let away = false;
  for (const { at, message } of sentFor(script)) {
    const out = outage && at >= outage.from && at < outage.to;
    if (!out || !outage.lost) runTo((out ? outage.to : at) / (1 + drift) + TRANSIT);
    if (away && !out) {
      player.interrupt(now);
      player.receivePlayback(state!);
    }
    if ('status' in message) state = message;
    away = !!out && !!outage.lost;
    if (away) continue;
    if ('status' in message) player.receivePlayback(message);
    else player.receive(message, now);
  }
  while (!player.done) runTo(player.wakeAt);
  return { summary: player.finish(now), shown, longestWait: Math.max(...waits) };
}

const CLEAN = { stalls: 0, freezes: 0, rebufferRatio: 0 };

describe.each([true, false])('with notices of a still picture: %s', (notices) => {
  test('any pauses and previews are left out of the seconds, and are no stall', () => {
    const playing = fc.record({ play: fc.integer({ min: 1, max: 60 }).map((frames) => F * frames) });
    const pause = fc.record({
      pause: fc.integer({ min: 700, max: 5000 }),
      preview: fc.option(fc.integer({ min: 0, max: 600 }), { nil: undefined }),
    });
    const rounds = fc.array(fc.tuple(playing, pause), { minLength: 1, maxLength: 5 });
    fc.assert(
      fc.property(rounds, fc.boolean(), (pairs, endsPaused) => {
        const spells = [...pairs.flat(), ...(endsPaused ? [] : [{ play: 1000 }])];
        const { summary, longestWait } = play({ spells, notices });
        const played = spells.reduce((sum, spell) => sum + ('play' in spell ? spell.play : 0), 0);
        expect(summary).toMatchObject({ ...CLEAN, frames: { skipped: 0 } });
        expect(Math.abs(1000 * summary.seconds - played)).toBeLessThanOrEqual(F + 1);
        expect(longestWait).toBe(0);
      }),
    );
  });

  test('a preview that comes late is shown at once, and what follows it on time', () => {
    const { shown } = play({ spells: [{ play: 1000 }, { pause: 3000, preview: 500 }, { play: 1000 }], notices });
    expect(shown.find(({ dts }) => dts === 1001)?.at).toBe(1501 + TRANSIT);
    expect(shown.find(({ dts }) => dts === 4000)?.at).toBe(4200 + TRANSIT);
  });

  test.each([true, false])('an outage within a pause is no stall (a new connection: %s)', (lost) => {
    const spells = [{ play: 1000 }, { pause: 8000 }, { play: 1000 }];
    const { summary, longestWait } = play({ spells, notices, outage: { from: 2000, to: 7000, lost } });
    expect(summary).toMatchObject({ ...CLEAN, seconds: 2 });
    expect(longestWait).toBe(0);
  });

  test('of an outage, only the part in which the source played is a stall, though its pause was never heard of', () => {
    const spells = [{ play: 3000 }, { pause: 4000 }, { play: 3000 }];
    const { summary } = play({ spells, notices, outage: { from: 2000, to: 8000, lost: true } });
    expect(summary).toMatchObject({ stalls: 1, freezes: 1 });
    expect(summary.seconds).toBeCloseTo(6, 1);
    expect(summary.rebufferRatio).toBeCloseTo(2 / 6, 1);
  });

  test('a stall after a pause counts', () => {
    const spells = [{ play: 1000 }, { pause: 4000 }, { play: 5000 }];
    const { summary } = play({ spells, notices, outage: { from: 5000, to: 6200 } });
    expect(summary).toMatchObject({ stalls: 1, freezes: 1 });
    expect(summary.rebufferRatio * summary.seconds).toBeCloseTo(1, 1);
  });
});

test.each([100e-6, -100e-6])('an hour’s pause is no freeze, with the sender’s clock %d fast', (drift) => {
  const { summary } = play({ spells: [{ play: 1000 }, { pause: 3_600_000 }, { play: 1000 }], drift });
  expect(summary).toMatchObject(CLEAN);
  expect(summary.seconds).toBeCloseTo(2, 1);
});

describe('a list whose items have their own frame rates', () => {
  test('plays with no stall', () => {
    const spells = [20, 100, 8, 200, 40].map((interval) => ({ play: 4000, interval }));
    expect(play({ spells }).summary).toMatchObject({ ...CLEAN, seconds: 20 });
  });

  test('has the whole of a freeze counted in a slower item', () => {
    const spells = [{ play: 2000 }, { play: 8000, interval: 100 }];
    const { summary } = play({ spells, skips: { from: 5000, to: 7000 } });
    expect(summary.rebufferRatio * summary.seconds).toBeCloseTo(2.1, 1);
  });
});

describe('the time paused', () => {
  test('never falls, never outruns the clock, and is right at each state that arrives', () => {
    const step = fc.record({ length: fc.nat(5000), playing: fc.boolean(), lost: fc.boolean() });
    fc.assert(
      fc.property(fc.array(step, { maxLength: 12 }), (steps) => {
        const pauses = new Pauses();
        let at = 0;
        let pausedMs = 0;
        for (const { length, playing, lost } of [{ length: 10, playing: true, lost: false }, ...steps]) {
          if (!lost) pauses.add({ at, pausedMs, status: playing ? 'playing' : 'loading' });
          if (!lost) expect(pauses.before(at)).toBe(pausedMs);
          at += length;
          if (!playing) pausedMs += length;
        }
        const rises = Array.from({ length: at / 250 }, (_, n) => pauses.before(250 * n + 250) - pauses.before(250 * n));
        expect(rises.filter((rise) => rise < 0 || rise > 250)).toEqual([]);
      }),
    );
  });

  test('includes the wait after a first frame that was given while loading', () => {
    const pauses = new Pauses();
    pauses.add({ at: 0, status: 'loading', pausedMs: 0 });
    pauses.add({ at: 500, status: 'playing', pausedMs: 200 });
    expect(pauses.before(500) - pauses.before(300)).toBe(200);
  });

  test('starts from nothing at a receiver that joins late', () => {
    const pauses = new Pauses();
    pauses.add({ at: 90_000, status: 'playing', pausedMs: 50_000 });
    expect(pauses.before(95_000)).toBe(0);
  });
});
