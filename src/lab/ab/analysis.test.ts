import { describe, expect, test } from 'vitest';
import { htmlReport } from '../report/html.ts';
import { csvReport, textReport } from '../report/text.ts';
import { caveatsOf, chooseRates, judge, schedule } from './analysis.ts';
import { DEFAULT_ARMS, parseArms, runnableArms } from './arms.ts';
import { judgeQuality } from './quality-verdict.ts';
import type { Results, Run } from './results.ts';

const RATE = 10e6;

/** Each arm's rebuffering ratio in each round. */
function resultsOf(ratios: Record<string, number[]>, edit: Partial<Run> = {}): Results {
  const runs = Object.entries(ratios).flatMap(([arm, rounds]) =>
    rounds.map(
      (rebufferRatio, at): Run => ({
        ...{
          v: 1,
          arm,
          transport: arm,
          rate: RATE,
          clipRate: RATE,
          round: at + 1,
          controller: null,
          error: null,
          seconds: 10,
          rebufferRatio,
        },
        ...{
          frames: { played: 600, damaged: 0, skipped: 0 },
          stalls: 0,
          freezes: 0,
          macroblockEvents: 0,
          latencyMs: { p50: 105, p99: 110 },
        },
        ...{
          videoMbps: 10,
          feedbackPerSecond: null,
          page: null,
          longestHold: null,
          timeline: { stalled: [0, 1], damaged: [0.5, 0] },
        },
        cpu: { sender: 0.2, receiver: 0.2, emulator: null, machine: 0.2 },
        ...edit,
      }),
    ),
  );
  const route = { interface: 'wlan0', kind: 'wifi' } as const;
  const setup = {
    source: 'test',
    width: 2,
    height: 2,
    fps: 60,
    seconds: 10,
    rounds: 3,
    bufferMs: 100,
    arms: Object.keys(ratios),
    link: null,
  };
  const results = {
    setup: { ...setup, sender: { name: 'a', system: '', route }, receiver: { name: 'b', route } },
    runs,
  };
  return {
    ...results,
    v: 1,
    startedAt: '',
    complete: true,
    command: '',
    goodput: [],
    notes: [],
    verdicts: [judge(results, RATE)],
  };
}

describe('the verdict', () => {
  test.each([
    [{ tack: [0, 0, 0], tcp: [0.2, 0.1, 0.3] }, 'tack', /tack wins/],
    [{ tack: [0.3, 0.2, 0.2], tcp: [0, 0.01, 0] }, 'tcp', /tcp wins/],
    [{ tack: [0, 0, 0.15], tcp: [0.2, 0.1, 0.3] }, null, /A tie: the arms differ by no more/],
    [{ tack: [0, 0, 0], tcp: [0.004, 0.005, 0.006] }, null, /A tie: both arms played cleanly/],
    [{ tack: [0, 0, 0], rtp: [0, 0, 0], tcp: [0.2, 0.1, 0.3] }, null, /A tie between tack and rtp. tcp did worse/],
    [{ tack: [0, 0], tcp: [0.5, 0.5] }, null, /too few/],
  ])('on %j names %s', (ratios, winner, text) => {
    expect(resultsOf(ratios).verdicts[0]).toMatchObject({ winner, text: expect.stringMatching(text) });
  });

  test('counts damage, and frames never played, against an arm that did not stall', () => {
    for (const frames of [
      { played: 600, damaged: 300, skipped: 0 },
      { played: 60, damaged: 0, skipped: 540 },
    ]) {
      const results = resultsOf({ tack: [0.05, 0.05, 0.05], rtp: [0, 0, 0] });
      for (const run of results.runs.slice(3)) run.frames = frames;
      expect(judge(results, RATE).winner).toBe('tack');
    }
  });
});

test('the caveats tell of an unloaded link, a thin clip, a busy CPU, a wired route and a failure', () => {
  expect(caveatsOf(resultsOf({ tack: [0], tcp: [0.1] }))).toEqual([]);
  const results = resultsOf(
    { tack: [0] },
    { clipRate: 1e6, error: 'It broke.', cpu: { sender: 0.1, receiver: 0.95, emulator: null, machine: 0.1 } },
  );
  results.setup.sender.route = { interface: 'eth0', kind: 'wired' };
  const expected = [
    /eth0, is wired/,
    /not loaded.*Raise --bitrate/,
    /came to 1 Mbit/,
    /The receiver was short of CPU/,
    /failed: It broke/,
  ];
  expect(caveatsOf(results)).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

test('the rates are 70 and 95 in 100 of the slowest arm’s goodput, and 95 of the fastest’s', () => {
  expect(chooseRates([28, 20, 24], 1e9)).toEqual([14e6, 19e6, 26.6e6]);
  expect(chooseRates([20], 1e9)).toEqual([14e6, 19e6]);
});

test('each arm goes first in its turn', () => {
  expect(
    schedule(['a', 'b', 'c'], [1], 3)
      .map(({ arm }) => arm)
      .join(''),
  ).toBe('abcbcacab');
});

describe('arms', () => {
  test('take a policy and a controller, for TACK only', () => {
    expect(parseArms('rtp, tack/tack-paper/bbr')[1]).toEqual({
      name: 'tack/tack-paper/bbr',
      transport: 'tack',
      ack: 'tack-paper',
      cc: 'bbr',
    });
    for (const text of ['quic', 'rtp/tack', 'tack/often', '']) expect(() => parseArms(text)).toThrow(/Use|should be/);
    expect(() => parseArms('tack,tack')).toThrow(expect.objectContaining({ code: 'ARM_REPEATED' }));
  });

  test('that need the kernel’s TCP run as labelled models where it cannot cross the link', async () => {
    const { arms, notes } = await runnableArms(parseArms(DEFAULT_ARMS), 'there is no TUN', async () => undefined);
    expect(arms.map(({ name, transport, ack, cc }) => `${name}: ${transport}/${ack}/${cc}`)).toEqual([
      'tack: tack/tack/bbr',
      'rtp: rtp/tack/bbr',
      'tcp-cubic (model): tack/every:2/cubic',
      'tcp-bbr (model): tack/every:2/bbr',
    ]);
    expect(notes).toEqual([expect.stringMatching(/^A model stands in .* because there is no TUN/)]);
  });

  test('under Smartacking have NewReno unless another controller is named', () => {
    expect(parseArms('tack/smartacking,tack/smartacking/cubic:paced').map(({ cc }) => cc)).toEqual([
      'newreno',
      'cubic:paced',
    ]);
  });

  test('whose controller is refused run as tcp, once, under that name', async () => {
    const { arms, notes } = await runnableArms(parseArms(DEFAULT_ARMS), undefined, async (transport) => {
      if (transport.includes('-')) throw new Error('Run modprobe.');
      return 'reno';
    });
    expect(arms.map(({ name, transport }) => `${name} ${transport}`)).toEqual(['tack tack', 'rtp rtp', 'tcp tcp']);
    expect(notes[0]).toMatch(/\(reno\), runs in place of tcp-cubic. Run modprobe/);
  });
});

test('names stay text in the page and in the CSV, and the table shows the spread', () => {
  const name = '"><script>alert(1)</script>';
  const results = {
    ...resultsOf({ tack: [0.1, 0.2, 0.4] }, { error: `=cmd(),${name}` }),
    command: name,
    notes: [name],
  };
  Object.assign(results.setup, { source: name, receiver: { name, route: { interface: name, kind: 'wifi' } } });
  expect(htmlReport(results, [])).not.toContain('<script');
  expect(htmlReport(results, [])).toContain('&#60;script&#62;alert(1)');
  expect(csvReport(results)).toContain(`,"'=cmd(),""><script>`);
  expect(textReport(results)).toMatch(/tack, 3 failed +20\.0 .*\n +\(10\.0-40\.0\)/);
});

describe('the verdict on the picture', () => {
  function scored(psnrs: Record<string, (number | null)[]>, ratios: Record<string, number> = {}): Results {
    const results = resultsOf(
      Object.fromEntries(Object.entries(psnrs).map(([arm, rounds]) => [arm, rounds.map(() => ratios[arm] ?? 0)])),
    );
    return { ...results, runs: results.runs.map((run) => ({ ...run, psnr: psnrs[run.arm]![run.round - 1]! })) };
  }

  test.each([
    [{ a: [38, 38, 38], b: [40, 41, 39] }, 'b', 'b (40.0 dB) wins, over a (38.0 dB).'],
    [{ a: [38, 38, 38.6], b: [40, 41, 39] }, null, 'A tie between b (40.0 dB) and a (38.0 dB).'],
    [
      { a: [30], b: [40] },
      null,
      'b (40.0 dB) looked better than a (30.0 dB), but one round is too few to name a winner.',
    ],
    [{ a: [null, null, null], b: [40, 40, 40] }, null, 'Only the picture of b (40.0 dB) is known.'],
  ])('of %j', (psnrs, winner, text) => expect(judgeQuality(scored(psnrs), RATE)).toMatchObject({ winner, text }));

  test('is missing where no picture is known', () => {
    expect(judgeQuality(resultsOf({ a: [0], b: [0] }), RATE)).toBeUndefined();
  });

  test('says what the best picture cost, and leaves the verdict on playback alone', () => {
    const results = scored({ a: [38, 38, 38], b: [40, 40, 40] }, { b: 0.2 });
    expect(judgeQuality(results, RATE)?.tradeOffs).toEqual([
      'b has the better picture (40.0 dB against 38.0), but a has less time spoiled (0.0% against 20.0%).',
    ]);
    expect(judge(results, RATE).winner).toBe('a');
  });
});

test('an interrupted run says so before its findings, in the page and in the terminal', () => {
  const whole = resultsOf({ a: [0], b: [0] });
  const setup = { ...whole.setup, arms: ['a', 'b', 'c'], trials: 9 };
  const results = { ...whole, setup, complete: false, verdicts: [judge(whole, RATE)] };
  const warning = 'The run did not finish: 2 of its 9 trials ran, and none of c.';
  expect(htmlReport(results, [])).toContain(`<h2>No verdict yet</h2><p>${warning}</p>`);
  expect(htmlReport(results, [])).toContain('<h1>Projection from a to b</h1>');
  expect(textReport(results)).toContain(warning);
  expect(textReport(results)).toContain('Playback so far: ');
});
