import { expect, test, vi } from 'vitest';
import { SenderLifeCycle } from './life-cycle.ts';

test.each([undefined, new Error('The carrier was lost.')])(
  'a trial’s summary comes with its carrier’s failure: %s',
  (broken) => {
    const [finish, ignore] = [vi.fn(), () => {}];
    const effects = { connect: ignore, abandon: ignore, startSource: ignore, stopSource: ignore, sendEnd: ignore };
    const lifeCycle = new SenderLifeCycle({ ...effects, onLost: ignore, onBack: ignore, finish }, 0);
    const readings = { connection: undefined, attemptSilence: undefined, backlog: false };
    lifeCycle.poll(0, readings);
    lifeCycle.onHandshake();
    lifeCycle.onConnected(10_000);
    lifeCycle.poll(5000, { ...readings, connection: { closed: undefined, broken, silent: false, drained: true } });
    expect(finish).not.toHaveBeenCalled();
    const summary = {} as never;
    lifeCycle.onSummary(summary);
    expect(finish.mock.calls).toEqual([[{ summary, error: broken }]]);
  },
);
