import { expect, test } from 'vitest';
import { seededRandom } from '../base/random.ts';
import { AudioGapFiller } from '../media/audio-gap-filler.ts';
import { ClockSync } from '../protocol/clock-sync.ts';
import { LipSync } from './page/lip-sync.ts';
import { Player } from './playout/player.ts';

const HOUR = 3_600_000;
/** A frame for every second packet, so that each has a sound with its own time. */
const F = 40;
const [DECODING, DISPLAY, SPEAKERS] = [8, 15, 60];

interface Script {
  duration: number;
  live: boolean;
  /** Of the sender's clock and the sound card's, against the receiver's. */
  drift: { sender: number; card: number };
  /** Nothing arrives in these spans. With `asleep`, nothing is made either, and the sender's clock stands still. */
  outages?: { from: number; to: number; asleep?: boolean }[];
}

/** The real player and the page's real logic on a virtual clock, with a model of the link, the decoder and the sound card. */
function play({ duration, live, drift, outages = [] }: Script) {
  const [clock, sync, random, recording] = [new ClockSync(), new LipSync(), seededRandom(7), new AudioGapFiller()];
  const [seen, heard] = [new Map<number, number>(), new Map<number, number>()];
  const figures = { cuts: 0, recordingError: 0 };
  let now = 0;
  const slept = (time: number) =>
    outages.reduce((sum, { from, to, asleep }) => sum + (asleep && time > from ? Math.min(time, to) - from : 0), 0);
  const senderClock = (time: number) => HOUR + (time - slept(time)) * (1 + drift.sender);
  const held: { dts: number; at: number }[] = [];
  const player = new Player({
    ...{ source: { fps: 1000 / F, live }, buffer: 'auto' as const, clock, onEvent() {} },
    onFrame: ({ dts }) => held.push({ dts, at: now }),
    onAudio(packet, dueAt) {
      const card = now * (1 + drift.card);
      const output = { earliest: card + 10, skew: now + SPEAKERS - card + 2 * (random() - 0.5) };
      const { start, cuts } = sync.place(packet.time, dueAt, output, now);
      const at = start / 48 / (1 + drift.card) + SPEAKERS;
      if (cuts) for (const [time, earlier] of heard) if (earlier >= at) heard.delete(time);
      heard.set(packet.time, at);
      figures.cuts += Number(cuts);
      const laid = recording.add({ ...packet, time: packet.time - HOUR }).at(-1);
      if (laid) figures.recordingError = Math.max(figures.recordingError, Math.abs(laid.time + HOUR - packet.time));
    },
  });
  const runTo = (time: number) => {
    for (;;) {
      const feedAt = held[0] ? sync.feedAt(held[0].dts, held[0].at) : Number.POSITIVE_INFINITY;
      if (Math.min(feedAt, player.wakeAt) > time) break;
      now = Math.max(now, Math.min(feedAt, player.wakeAt));
      player.play(now);
      if (feedAt > now) continue;
      const { dts } = held.shift()!;
      sync.onFed(dts, now);
      sync.onDrawn(dts, now + DECODING);
      seen.set(dts, now + DECODING + DISPLAY);
    }
    now = Math.max(now, time);
  };

  const made = new Map<number, number>();
  for (let step = 0, time = 0; time < duration; step++, time += 20 / (1 + drift.sender)) {
    const outage = outages.find(({ from, to }) => time >= from && time < to);
    if (outage?.asleep) time += outage.to - outage.from;
    const dts = HOUR + 20 * step;
    made.set(dts, time);
    runTo(Math.max(time + 3 + 6 * random(), outage?.to ?? 0));
    if (step % 50 === 0) clock.add(now - 4, senderClock(now - 2), now);
    // A device's sound comes two packets behind its picture, and a file's well ahead.
    player.receiveAudio({ time: dts + (live ? -40 : 140), data: Buffer.of(1) }, now);
    if (step % 2 === 1) continue;
    const frame = {
      index: step / 2,
      sequence: step / 2,
      dts,
      pts: dts,
      key: true,
      config: Buffer.of(1),
      data: Buffer.of(0),
      incomplete: false,
    };
    player.receive({ type: 'frame', frame }, now);
  }
  const shown = [...seen].flatMap(([time, at]) =>
    heard.has(time) ? [{ at, lag: heard.get(time)! - at, latency: at - made.get(time)! }] : [],
  );
  const worst = (from: number, key: 'lag' | 'latency' = 'lag') =>
    shown.reduce((most, frame) => (frame.at > from ? Math.max(most, Math.abs(frame[key])) : most), 0);
  return { ...figures, worst, frames: shown.length, summary: player.finish(now) };
}

test.each([
  [true, 100e-6, -100e-6],
  [true, -100e-6, 100e-6],
  [false, 100e-6, 100e-6],
  [false, -100e-6, 0],
])(
  'for an hour (live: %s), with clocks %d and %d fast, sound stays unbroken and within 45 ms of its picture',
  (live, sender, card) => {
    const { worst, frames, cuts, recordingError } = play({ duration: HOUR, live, drift: { sender, card } });
    console.info(`After an hour the sound is at most ${worst(HOUR - 60_000).toFixed(1)} ms from its picture`);
    expect([frames > 89_900, cuts]).toEqual([true, 1]);
    expect(Math.max(worst(1000), recordingError)).toBeLessThanOrEqual(45);
    expect(worst(HOUR - 60_000, 'latency')).toBeLessThan(live ? 200 : 300);
  },
);

test.each([
  [true, 300],
  [true, 1500],
  [false, 1500],
])('after a stall (live: %s, %d ms) both are back in step, at their old latency', (live, length) => {
  const script = { duration: 20_000, live, drift: { sender: 0, card: 0 } };
  const { worst, summary } = play({ ...script, outages: [{ from: 5000, to: 5000 + length }] });
  expect(summary.stalls).toBe(1);
  expect(worst(5000 + 2 * length + 200)).toBeLessThanOrEqual(45);
  expect(worst(5000 + 2 * length + 2000, 'latency')).toBeLessThan(play(script).worst(1000, 'latency') + 60);
});

test('after the sender has slept, and its clock with it, playout and the latency that it reports are as before', () => {
  const outages = [{ from: 5000, to: 13_000, asleep: true }];
  const { worst, summary } = play({ duration: 200_000, live: true, drift: { sender: 0, card: 0 }, outages });
  expect([summary.freezes, summary.latencyMs.p99! < 50, worst(17_000) <= 45, worst(17_000, 'latency') < 200]).toEqual([
    1,
    true,
    true,
    true,
  ]);
});
