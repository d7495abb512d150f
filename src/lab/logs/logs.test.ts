import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { reportFiles } from './files.ts';
import { describeGroups } from './groups.ts';
import { clockAt } from './projections.ts';
import type { Report } from './report.ts';
import { type Line, receiverLines, reportOn, START, senderLines, textOf } from './testing/logs.ts';
import { textReport } from './text.ts';
import { lengthOf, troubleOf, worstMinutes } from './trouble.ts';

const figuresIn = (report: Report) => report.entries.map(({ figures }) => figures);
const only = (report: Report) => {
  expect(report.entries).toHaveLength(1);
  return report.entries[0]!;
};
const byTime = (...logs: Line[][]) => logs.flat().sort((a, b) => a.time - b.time);
const ID = { projectionId: 'one' };

describe('a damaged log', () => {
  const whole = textOf(receiverLines({ seconds: 6, stalls: [[2, 550]] }));

  test('that is cut off anywhere keeps every whole line', () => {
    fc.assert(
      fc.property(fc.integer({ min: whole.indexOf('\n'), max: whole.length }), (length) => {
        const text = whole.slice(0, length);
        const kept = whole.slice(0, whole.lastIndexOf('\n', length));
        const report = reportOn(text);
        expect(report.logs[0]?.lines).toBe(kept.split('\n').length);
        expect(report.logs[0]?.cutOff).toBe(text.trim() !== kept);
        expect(only(report).projection.main.samples.length).toBe(kept.split('"stats"').length - 1);
        expect(reportFiles(report).html).not.toMatch(/NaN|Infinity|undefined/);
      }),
    );
  });

  test('with no summary takes its figures from its last second, and gives no p99', () => {
    const { figures } = only(reportOn(whole.slice(0, -20)));
    expect(figures).toMatchObject({ complete: false, seconds: 6, stalls: 1, latencyP50Ms: 20, latencyP99Ms: null });
    expect(figures.rebufferRatio).toBeCloseTo(0.1);
  });

  test('gives up only the stump to which a later run appended', () => {
    const report = reportOn(whole.slice(0, -20) + textOf(receiverLines({ seconds: 3, start: START + 60_000 })));
    expect(figuresIn(report)).toMatchObject([
      { seconds: 6, complete: false },
      { seconds: 3, complete: true, sender: 'Laptop' },
    ]);
    expect(report.caveats).toEqual(['a.jsonl has 1 line that could not be read, from line 10. The rest are used.']);
  });

  test('that ends in a stall shows it, though its end was never logged', () => {
    const lines = receiverLines({ seconds: 10, stats: (second) => second > 6 && { fps: 0, waiting: true } });
    expect(troubleOf(only(reportOn(lines.slice(0, -1))).projection).stalled).toEqual([{ from: 6, to: 10 }]);
  });

  test('makes a page of finite figures, whatever its fields hold', () => {
    const lines = [
      ...receiverLines({ seconds: 4, stalls: [[1, 300]], tags: ID }),
      ...senderLines({ seconds: 4, tags: ID }),
    ];
    const value = fc.constantFrom(null, undefined, 0, -1, 1e-320, 1e-9, 1e11, 1e14, 1e300, 'stats', 'waiting', [], {});
    const change = fc.tuple(fc.nat(lines.length - 1), fc.nat(), value);
    fc.assert(
      fc.property(fc.array(change, { maxLength: 12, size: 'max' }), (changes) => {
        const changed = structuredClone(lines);
        for (const [at, field, to] of changes) {
          const names = Object.keys(lines[at]!);
          changed[at]![names[field % names.length]!] = to;
        }
        const report = reportOn(changed, receiverLines({ seconds: 2 }));
        expect(reportFiles(report).html + textReport(report)).not.toMatch(/NaN|Infinity|undefined/);
      }),
    );
  });
});

describe('projections', () => {
  test('with no ids are told apart, even when a summary follows the next one’s first line', () => {
    const first = receiverLines({ seconds: 20, stalls: [[3, 950]] });
    const second = receiverLines({ seconds: 5, start: START + 21_000, transport: 'rtp' });
    const report = reportOn([...first.slice(0, -1), second[0]!, first.at(-1)!, ...second.slice(1)]);
    expect(figuresIn(report)).toMatchObject([
      { transport: 'tack', seconds: 20, stalls: 1, complete: true },
      { transport: 'rtp', seconds: 5, stalls: 0, complete: true },
    ]);
  });

  test('that a restart cut short do not take a later summary', () => {
    const killed = receiverLines({ seconds: 5 }).slice(0, -1);
    const next = receiverLines({ seconds: 5, start: START + 9000 });
    const report = reportOn([...killed, { time: START + 8000, event: 'listening' }, ...next]);
    expect(figuresIn(report).map(({ complete }) => complete)).toEqual([false, true]);
  });

  test.each(['arm', 'projectionId'])('that run at once are told apart by %s', (tag) => {
    const clean = receiverLines({ seconds: 8, tags: { [tag]: 'x' } });
    const stalling = receiverLines({ seconds: 8, tags: { [tag]: 'y' }, stalls: [[2, 300]] });
    const { entries } = reportOn(byTime(clean, stalling));
    expect(entries.map(({ figures }) => figures.stalls)).toEqual([0, 1]);
    expect(entries.map(({ projection }) => projection.main.samples.length)).toEqual([8, 8]);
  });

  test.each([
    ['their id', ID, ID],
    ['their summary, in the first release', {}, {}],
    ['their summary, when one end is the first release', ID, {}],
  ])('are joined across the two ends’ logs by %s', (_, senderTags, receiverTags) => {
    const sent = senderLines({ seconds: 9, tags: senderTags, start: START + 3_600_000 });
    const { figures } = only(reportOn(sent, receiverLines({ seconds: 9, tags: receiverTags })));
    expect(figures).toMatchObject({ ends: ['receiver', 'sender'], sender: 'Laptop', receiver: 'Den TV' });
  });

  test('with different ids stay apart, however alike', () => {
    const other = senderLines({ seconds: 9, tags: { projectionId: 'two' } });
    expect(reportOn(other, receiverLines({ seconds: 9, tags: ID })).entries).toHaveLength(2);
  });

  test('put the sender’s seconds where the receiver’s are, which count from the first picture', () => {
    const played = receiverLines({ seconds: 9, tags: ID });
    played[0]!.time -= 2000;
    const { projection } = only(reportOn(senderLines({ seconds: 9, tags: ID }), played));
    expect(projection.sender?.samples.columns.seconds.at(-1)).toBe(7);
  });

  test('run on across the files of a rotated log, given in any order and with an overlap', () => {
    const lines = receiverLines({ seconds: 30, tags: ID, stalls: [[14, 950]] });
    const { projection, figures } = only(reportOn(lines.slice(12), lines.slice(0, 20)));
    expect(projection.main.samples.length).toBe(30);
    expect(lengthOf(troubleOf(projection).stalled)).toBeCloseTo(1);
    expect(figures).toMatchObject({ complete: true, sender: 'Laptop' });
  });

  test('keep their length and their outages when the wall clock jumps', () => {
    const lines = byTime(receiverLines({ seconds: 20 }), [
      { time: START + 10_500, event: 'waiting', sender: 'Laptop' },
      { time: START + 14_500, event: 'resumed', sender: 'Laptop' },
    ]).map((line) => (line.time > START + 10_200 ? { ...line, time: line.time + 3_600_000 } : line));
    const { projection } = only(reportOn(lines));
    expect(projection.to).toBe(20);
    expect(troubleOf(projection).away).toEqual([{ from: 11, to: 14.5 }]);
    expect(clockAt(projection, 15)).toBe(START + 3_615_000);
  });

  test('in a sender’s log have its stalls and resends by the second, and its error', () => {
    const lines = senderLines({ seconds: 6, stalls: [[2, 300]] }).slice(0, -1);
    const { projection, figures } = only(
      reportOn([...lines, { time: START + 6100, event: 'error', message: 'Lost.' }]),
    );
    expect(troubleOf(projection).stalled).toEqual([{ from: 2, to: 3 }]);
    expect(projection.main.samples.values('repairedPerSecond')).toEqual([3, 3, 3, 3, 3]);
    expect(figures).toMatchObject({ error: 'Lost.', stalls: 1, rebufferRatio: null });
  });

  test('are not made of a login that failed', () => {
    const report = reportOn([{ time: START, event: 'error', message: 'Wrong PIN.', ...ID }]);
    expect(report.caveats).toEqual(['a.jsonl holds no projection.']);
    expect(reportFiles(report).html).toContain('Wrong PIN.');
  });
});

describe('an hour', () => {
  const hour = receiverLines({
    seconds: 3600,
    stalls: [
      [100, 150],
      [1800, 2950],
      [1810, 950],
      [3590, 450],
    ],
    stats: (second) => second === 1803 && { latencyMs: 2970 },
  });

  test('lists its worst minutes first, and counts a stall inside a freeze once', () => {
    const { projection } = only(reportOn(hour));
    const trouble = troubleOf(projection);
    expect(lengthOf(trouble.stalled)).toBeCloseTo(4.7);
    expect(worstMinutes(trouble, projection, 5).map(({ from }) => from)).toEqual([1784, 3540, 84]);
  });

  test('shows its one bad second', () => {
    const { html } = reportFiles(reportOn(hour));
    expect(html).toContain('Off the scale: up to 2970');
    expect(html).toMatch(/29:44 to 30:44<\/b>,\sat [\d:]+ stalled for 4 s/);
  });
});

test('logs are compared with each projection weighed by its length', () => {
  const before = [
    ...receiverLines({ seconds: 10, stalls: [[2, 4950]] }),
    ...receiverLines({ seconds: 90, start: START + 20_000 }),
  ];
  const { groups } = reportOn(before, receiverLines({ seconds: 50, stalls: [[2, 450]], start: START + 200_000 }));
  expect(groups).toMatchObject([{ stallsPerHour: 36 }, { stallsPerHour: 72 }]);
  expect(describeGroups(groups)).toBe(
    '“b.jsonl, tack” had the least trouble: stalled or damaged for 1% of 50 s, against 5% of 1 min 40 s for “a.jsonl, tack”.',
  );
});

test('a device’s name stays text in the page, the spreadsheet and the terminal', () => {
  const lines = receiverLines({ seconds: 3 });
  lines[0]!.sender = '=1+1<script>\x1b[2J';
  const report = reportOn(lines);
  const { html, csv } = reportFiles(report);
  expect(html).not.toContain('<script');
  expect(csv).toContain(",'=1+1<script>");
  expect(textReport(report)).not.toContain('\x1b');
});
