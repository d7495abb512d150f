import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { noLog } from '../base/log.ts';
import { systemNetwork as network } from '../net/network.ts';
import { openSession } from '../protocol/session-setup.ts';
import { Receiver } from './receiver.ts';

test('the stats before a first frame show no rebuffering', async () => {
  const [host, pin] = ['127.0.0.1', '482913'];
  const log = vi.fn();
  const receiver = await new Receiver({ network, name: 'TV', bind: host, port: 0, pin, buffer: 0, log }).start();
  onTestFinished(() => receiver.close());
  const { session } = await openSession({ network, host, port: receiver.port, pin }, {});
  session.send('project', { width: 320, height: 180, fps: 30, live: true, reencoded: true });
  const [, stats] = await vi.waitUntil(() => log.mock.calls.find(([event]) => event === 'stats'), 10_000);
  expect(stats.rebufferRatio).toBe(0);
});

test('a receiver holds on to no projection but the last', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const [host, pin] = ['127.0.0.1', '482913'];
  const receiver = await new Receiver({ network, name: 'TV', bind: host, port: 0, pin, buffer: 0, log: noLog }).start();
  onTestFinished(() => receiver.close());
  const project = async () => {
    const { session } = await openSession({ network, host, port: receiver.port, pin }, {});
    session.send('project', { width: 320, height: 180, fps: 30, live: true, reencoded: true });
    await session.next('playing');
    const [[result]] = await Promise.all([once(receiver, 'projected'), session.close()]);
    return new WeakRef(result);
  };
  const results = [await project(), await project(), await project()];
  await vi.waitFor(() => {
    collect();
    expect(results.map((result) => result.deref() !== undefined)).toEqual([false, false, true]);
  }, 10_000);
});
