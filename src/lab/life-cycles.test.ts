import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type Fault, runLifeCycles, type Scenario } from './testing/life-cycles.ts';
import { STOPPED } from './testing/model-receiver.ts';

const RECEIVER = { buffer: 200, saving: 100, reconnectTimeout: 45_000 };
const LAPTOP = { name: 'laptop', startAt: 0, duration: 3000, reconnectTimeout: 60_000 };
const PHONE = { ...LAPTOP, name: 'phone' };
const LONG = { ...LAPTOP, duration: 60_000 };

function run(faults: Fault[], senders: Scenario['senders'] = [LAPTOP], receiver = {}) {
  const result = runLifeCycles({ receiver: { ...RECEIVER, ...receiver }, senders, faults });
  expect(result.settled).toBe(true);
  return { ...result, outcomes: result.senders.map(({ outcomes }) => outcomes[0]!) };
}

const messageOf = ({ error }) => error?.message;

describe('one projection, played to its end, with its summary at the sender', () => {
  test.each<[string, Fault[], Scenario['senders']?]>([
    ['with no fault', []],
    ['after an outage across the source’s end', [{ kind: 'outage', from: 2900, to: 7000 }]],
    ['after an outage across the end that outlasts the connection', [{ kind: 'outage', from: 2900, to: 16_000 }]],
    ['when the summary is lost', [{ kind: 'noAnswers', from: 3300, to: 8000 }]],
    ['when the summary is lost with its connection', [{ kind: 'noAnswers', from: 3300, to: 16_000 }]],
    ['after an 11 s outage in the session’s setup', [{ kind: 'outage', from: 200, to: 11_200 }]],
    ['after a 40 s outage', [{ kind: 'outage', from: 5000, to: 45_000 }], [LONG]],
    ['after the sender has slept', [{ kind: 'senderPaused', from: 5000, to: 17_000 }], [LONG]],
    ['after the receiver has slept', [{ kind: 'receiverPaused', from: 5000, to: 17_000 }], [LONG]],
    [
      'when copied video outwaits its source',
      [{ kind: 'outage', from: 1000, to: 40_000 }],
      [{ ...LAPTOP, copied: true }],
    ],
  ])('%s', (_, faults, senders) => {
    const { playbacks, outcomes } = run(faults, senders);
    expect(playbacks).toMatchObject([{ ending: true, cutOff: undefined }]);
    expect(outcomes[0]!.summary).toBe(playbacks[0]!.summary);
    expect(outcomes[0]!.error).toBeUndefined();
  });
});

test('Ctrl-C waits for the summary behind the longest buffer', () => {
  const { playbacks, outcomes } = run([], [{ ...LONG, stopAt: 2000 }], { buffer: 10_000 });
  expect(outcomes[0]!.summary).toBe(playbacks[0]!.summary);
});

test('Ctrl-C in an outage does not wait for the receiver', () => {
  const { senders } = run([{ kind: 'outage', from: 1000, to: 30_000 }], [{ ...LONG, stopAt: 5000 }]);
  expect(senders[0]!.finishedAt).toBe(7000);
});

test('a sender that is taken over is told so, with its summary', () => {
  const { playbacks, outcomes } = run([], [LONG, { ...PHONE, startAt: 2000, takeOver: true }]);
  expect(outcomes.map(messageOf)).toEqual(['phone has taken over TV.', undefined]);
  expect(outcomes[0]!.summary).toBe(playbacks[0]!.summary);
  expect(outcomes[1]!.summary).toBe(playbacks[1]!.summary);
});

test('a take-over while the last frames play out is still a take-over', () => {
  const { playbacks, outcomes } = run([], [LAPTOP, { ...PHONE, startAt: 4000, takeOver: true }], { buffer: 5000 });
  expect(messageOf(outcomes[0]!)).toBe('phone has taken over TV.');
  expect(outcomes[0]!.summary).toBe(playbacks[0]!.summary);
});

test('a receiver that is restarted while the last frames play out gives its summary, and is not waited for', () => {
  const { playbacks, outcomes, senders } = run([{ kind: 'restarted', from: 4000, to: 30_000 }], [LAPTOP], {
    buffer: 5000,
  });
  expect(messageOf(outcomes[0]!)).toBe('The receiver was stopped.');
  expect(outcomes[0]!.summary).toBe(playbacks[0]!.summary);
  expect(senders[0]!.finishedAt).toBeLessThan(5000);
});

test('a second sender is told that the receiver is busy, and the first plays on', () => {
  const { playbacks, outcomes } = run([], [LONG, { ...PHONE, startAt: 2000 }]);
  expect(outcomes.map(messageOf)).toEqual([undefined, expect.stringMatching(/^TV is busy: laptop is using it/)]);
  expect(playbacks).toHaveLength(1);
});

test('a sender that sleeps loses the receiver to a newcomer, and learns its summary on waking', () => {
  const { playbacks, outcomes } = run(
    [{ kind: 'senderPaused', from: 2000, to: 9000 }],
    [LONG, { ...LONG, name: 'phone', startAt: 5000 }],
  );
  expect(outcomes.map(messageOf)).toEqual([expect.stringMatching(/^TV is busy: phone is using it/), undefined]);
  expect(outcomes[0]!.summary).toBe(playbacks[0]!.summary);
});

test.each(['killed', 'restarted'] as const)('a projection goes on at a receiver that was %s', (kind) => {
  const { playbacks, outcomes } = run([{ kind, from: 2000, to: 6000 }], [LONG]);
  expect(playbacks).toHaveLength(2);
  expect(outcomes[0]!.summary).toBe(playbacks[1]!.summary);
});

test('a source that has ended starts nothing at a receiver that has restarted', () => {
  const { playbacks, outcomes } = run([{ kind: 'killed', from: 2000, to: 6000 }]);
  expect(playbacks).toHaveLength(1);
  expect(messageOf(outcomes[0]!)).toBe('TV has restarted, and has no summary.');
});

test('each end gives up after its own timeout, and says so', () => {
  const { playbacks, outcomes } = run(
    [{ kind: 'outage', from: 2000, to: 100_000 }],
    [{ ...LONG, reconnectTimeout: 20_000 }],
    {
      reconnectTimeout: 30_000,
    },
  );
  expect(messageOf(outcomes[0]!)).toBe('The receiver has been out of reach for 20 s.');
  expect(playbacks[0]!.cutOff?.message).toBe('laptop did not come back within 30 s.');
});

describe.each([{ room: false }, { room: true }])('a stop from the TV, with room $room', (receiver) => {
  const stop: Fault = { kind: 'stopped', from: 5000, to: 5100 };

  test.each<[string, Fault[]]>([
    ['in reach', []],
    ['in a short outage', [{ kind: 'outage', from: 4900, to: 7000 }]],
    ['out of reach for longer than its connection lasts', [{ kind: 'outage', from: 2000, to: 30_000 }]],
    ['asleep', [{ kind: 'senderPaused', from: 2000, to: 30_000 }]],
  ])('tells a sender that is %s, and it does not begin again', (_, faults) => {
    const { playbacks, outcomes } = run([stop, ...faults], [LONG], receiver);
    expect(playbacks).toHaveLength(1);
    expect(messageOf(outcomes[0]!)).toBe(STOPPED);
    expect(outcomes[0]!.summary).toBe(playbacks[0]!.summary);
  });

  test('is still the reason given once someone else is projecting', () => {
    const senders = [LONG, { ...LONG, name: 'phone', startAt: 6000 }];
    const { outcomes } = run([stop, { kind: 'outage', from: 2000, to: 30_000 }], senders, receiver);
    expect(outcomes.map(messageOf)).toEqual([STOPPED, undefined]);
  });
});

describe('in a room', () => {
  const ROOM = { room: true };
  const NEW_PIN = 'TV has changed its PIN. To project, give the one that it shows now.';

  test.each([false, true])(
    'whoever took over reconnects, though its PIN has changed (ticketless: %s)',
    (ticketless) => {
      const senders = [LONG, { ...LONG, name: 'phone', startAt: 2000, takeOver: true, ticketless }];
      const { playbacks, outcomes } = run([{ kind: 'outage', sender: 1, from: 5000, to: 30_000 }], senders, ROOM);
      expect(playbacks).toHaveLength(2);
      expect(outcomes[1]).toEqual({ summary: playbacks[1]!.summary });
    },
  );

  test('whoever was taken over out of its reach does not get the free TV back', () => {
    const senders = [LONG, { ...PHONE, startAt: 2500, takeOver: true }];
    const { playbacks, outcomes } = run([{ kind: 'outage', from: 2000, to: 20_000 }], senders, ROOM);
    expect(playbacks.map(({ sender }) => sender)).toEqual(['laptop', 'phone']);
    expect(messageOf(outcomes[0]!)).toBe(`phone has taken over TV. ${NEW_PIN}`);
  });

  test('a sender that missed its summary is given it', () => {
    const { playbacks, outcomes } = run([{ kind: 'noAnswers', from: 3300, to: 16_000 }], [LAPTOP], ROOM);
    expect(outcomes).toEqual([{ summary: playbacks[0]!.summary }]);
  });

  test('a sender that was given up on needs the new PIN', () => {
    const { playbacks, outcomes } = run([{ kind: 'outage', from: 2000, to: 55_000 }], [LONG], ROOM);
    expect(playbacks).toHaveLength(1);
    expect(messageOf(outcomes[0]!)).toBe(`laptop did not come back within 45 s. ${NEW_PIN}`);
  });
});

const time = (max: number) => fc.integer({ min: 0, max: max / 100 }).map((ticks) => 100 * ticks);
const fault = (kinds: Fault['kind'][], longest: number) =>
  fc
    .record({
      kind: fc.constantFrom(...kinds),
      sender: fc.nat(2),
      from: time(15_000),
      length: fc.oneof(time(2500), time(longest)),
    })
    .map(({ length, ...rest }) => ({ ...rest, to: rest.from + length + 100 }));
const INTERRUPTIONS: Fault['kind'][] = ['outage', 'noAnswers', 'noMedia', 'senderPaused', 'receiverPaused'];

test('10,000 life cycles: whatever falls wherever, both ends finish, once, and the receiver is free', () => {
  const sender = fc.record({
    startAt: time(8000),
    duration: time(10_000),
    stopAt: fc.option(time(20_000), { nil: undefined, freq: 2 }),
    takeOver: fc.boolean(),
    copied: fc.boolean(),
    ticketless: fc.boolean(),
    reconnectTimeout: fc.constantFrom(0, 1000, 20_000, 60_000),
  });
  const scenarios = fc.record({
    receiver: fc.record({
      buffer: fc.oneof(time(300), time(10_000)),
      saving: time(2000),
      room: fc.boolean(),
      reconnectTimeout: fc.constantFrom(0, 1000, 15_000, 45_000),
    }),
    senders: fc
      .array(sender, { minLength: 1, maxLength: 3 })
      .map((all) => all.map((each, at) => ({ ...each, name: `s${at}` }))),
    faults: fc.array(fault([...INTERRUPTIONS, 'killed', 'restarted', 'stopped'], 25_000), { maxLength: 5 }),
  });
  fc.assert(
    fc.property(scenarios, (scenario) => {
      const { settled, senders, runs, playbacks } = runLifeCycles(scenario);
      expect(settled).toBe(true);
      for (const { outcomes, sourceStarts, script } of senders) {
        expect(outcomes).toHaveLength(1);
        expect(sourceStarts).toBeLessThanOrEqual(1);
        const { summary, error } = outcomes[0]!;
        if (summary) expect(playbacks.find((each) => each.summary === summary)?.sender).toBe(script.name);
        // Unless it was stopped, only a projection that was played to its end is a success.
        if (script.stopAt === undefined && !error)
          expect(playbacks.find((each) => each.summary === summary)).toMatchObject({ cutOff: undefined });
      }
      for (const { receiver } of runs.filter(({ killed }) => !killed)) {
        expect(receiver.playbacks.filter(({ ends }) => ends !== 1)).toEqual([]);
        expect(receiver.connections.filter(({ claimed, releases }) => releases !== Number(claimed))).toEqual([]);
        // A projection has a second part only where its first was cut off before its end.
        const followed = receiver.playbacks.filter(({ sender }, at, all) =>
          all.slice(at + 1).some((later) => later.sender === sender),
        );
        expect(followed.filter(({ ending, cutOff }) => ending || !cutOff)).toEqual([]);
        expect(followed.filter(({ cutOff }) => cutOff?.message === STOPPED)).toEqual([]);
        // One PIN is good for one projection.
        if (scenario.receiver.room) expect(followed).toEqual([]);
      }
    }),
    { numRuns: 10_000 },
  );
});

test('interruptions that both ends outwait leave one whole projection, and its summary at the sender', () => {
  const faults = fc.array(fault(INTERRUPTIONS, 13_000), { maxLength: 3 });
  fc.assert(
    fc.property(faults, time(10_000), fc.boolean(), fc.boolean(), (all, duration, copied, room) => {
      // The first handshake is through by then. Before it, silence means a wrong address.
      const later = all.map(({ kind, from, to }) => ({ kind, from: from + 200, to: Math.min(to + 200, 14_500) }));
      const { playbacks, outcomes } = run(later, [{ ...LAPTOP, duration, copied }], { room });
      expect(playbacks).toMatchObject([{ ending: true, cutOff: undefined }]);
      expect(outcomes).toEqual([{ summary: playbacks[0]!.summary }]);
    }),
    { numRuns: 2000 },
  );
});
