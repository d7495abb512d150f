import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../base/random.ts';
import type { Millis } from '../../base/units.ts';
import { eavesdrop, type Relay } from './flood.ts';
import { eventsIn, logged, type Rig, startRig } from './rig.ts';
import { type Figures, type Settings, takeTurns } from './rounds.ts';
import { fixed, printPeers } from './table.ts';
import { withCleanup } from './trial-link.ts';

/** Each break is up to this much longer, so that its end falls anywhere between the sender's attempts. */
const SPREAD: Millis = 1000;

/** Breaks a projection, and returns how long it took to come back once it could. */
type Break = (rig: Rig, relay: Relay, extra: Millis) => Promise<Millis>;

const BREAKS = {
  'An outage of 3 s': outage(3000),
  // Longer than a connection lasts in silence.
  'An outage of 12 s': outage(12_000),
  'The receiver is killed and started again': restart,
} satisfies Record<string, Break>;

/** How soon the real commands have a picture again. */
export async function benchReconnect({ rounds }: Settings): Promise<void> {
  const names = Object.keys(BREAKS) as (keyof typeof BREAKS)[];
  const outcomes = await takeTurns(names, rounds, (name, seed) => measure(BREAKS[name], seed));
  printPeers('Coming back: on loopback', ['Until a frame is played, ms'], outcomes, ({ wait }) => [fixed(wait, 0)]);
}

function measure(interrupt: Break, seed: number): Promise<Figures<'wait'>> {
  return withCleanup(async (defer) => {
    const rig = await startRig(defer);
    const relay = await eavesdrop(rig.port);
    defer(relay.close);
    const sender = rig.run('send', 'test', '--to', `127.0.0.1:${relay.port}`, '--size', '640x360', '--fps', '30');
    await logged(rig.log, 'stats', sender, 1);
    return { wait: await interrupt(rig, relay, SPREAD * seededRandom(seed)()) };
  });
}

function outage(length: Millis): Break {
  return async ({ log, receiver }, relay, extra) => {
    relay.cut = true;
    await sleep(length + extra);
    const earlierFreezes = eventsIn(log, 'freeze').length;
    const returnedAt = Date.now();
    relay.cut = false;
    // A freeze is logged when the frame that ends it is played.
    const { time } = await logged<{ time: Millis }>(log, 'freeze', receiver, earlierFreezes);
    return time - returnedAt;
  };
}

async function restart({ log, receiver, receiveAgain }: Rig, _relay: Relay, extra: Millis): Promise<Millis> {
  process.kill(receiver.pid, 'SIGKILL');
  await receiver.closed;
  await sleep(extra);
  const next = receiveAgain();
  const listening = await logged<{ time: Millis }>(log, 'listening', next, 1);
  await logged(log, 'projection', next, 1);
  const earlierStats = eventsIn(log, 'stats').length;
  // The `seconds` of these lines run from the first frame played.
  for (let index = earlierStats; ; index++) {
    const { time, seconds } = await logged<{ time: Millis; seconds: number }>(log, 'stats', next, index);
    if (seconds > 0) return time - 1000 * seconds - listening.time;
  }
}
