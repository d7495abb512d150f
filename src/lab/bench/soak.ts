// Whether a receiver holds more after abuse, many projections or a long time than it did before.
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Pairings } from '../../pairing/pairings.ts';
import type { Summary } from '../../protocol/summary.ts';
import { startProjection } from '../virtual/projection.ts';
import { eavesdrop, FLOOD, flood } from './flood.ts';
import { usageOf } from './proc.ts';
import { logged, type Rig, startRig } from './rig.ts';
import { fixed, printTable } from './table.ts';
import { withCleanup } from './trial-link.ts';

const SMALL = ['--size', '320x180', '--fps', '30'];
const CYCLES = { warmUp: 20, counted: 200 } as const;
const HOUR = 3_600_000;
/** An abandoned handshake is remembered for 20 s. */
const FORGOTTEN_AFTER = 21_000;
const HEADINGS = ['', 'Held, MiB', 'RSS, MiB', 'Descriptors', 'Processes'];

async function stateOf(name: string, rig: Rig): Promise<string[]> {
  const held = await rig.heldMiB();
  const { rssMiB, descriptors, children } = usageOf(rig.receiver.pid);
  return [name, fixed(held, 1), fixed(rssMiB, 0), String(descriptors), String(children)];
}

function onLinux(title: string, measure: (rig: Rig) => Promise<{ rows: string[][]; note: string }>): Promise<void> {
  return withCleanup(async (defer) => {
    if (process.platform !== 'linux') return console.log(`\n${title}\n  skipped: it needs Linux's /proc`);
    const { rows, note } = await measure(await startRig(defer, { record: true }));
    printTable(title, [HEADINGS, ...rows], [note]);
  });
}

export function benchFlood(): Promise<void> {
  return onLinux(
    `Flood: ${FLOOD.datagrams} datagrams and ${FLOOD.handshakes} abandoned handshakes, twice`,
    async (rig) => {
      const relay = await eavesdrop(rig.port);
      const sender = rig.run('send', 'test', '--to', `127.0.0.1:${relay.port}`, '--size', '1280x720', '--fps', '30');
      await logged(rig.log, 'stats', sender, 4);
      const rows = [await stateOf('Before', rig)];
      const identity = new Pairings('senders', rig.folder).list()[0]?.identity ?? '';
      for (const name of ['After one', 'After two']) {
        await flood(rig.port, relay.heard, identity);
        await sleep(FORGOTTEN_AFTER);
        rows.push(await stateOf(name, rig));
      }
      process.kill(sender.pid, 'SIGINT');
      const { frames, rebufferRatio, freezes } = await logged<Summary>(rig.log, 'summary', rig.receiver);
      relay.close();
      const played = `${frames.played} frames played, ${frames.damaged} damaged, ${freezes} freezes`;
      return { rows, note: `Meanwhile: ${played}, ${fixed(100 * rebufferRatio, 1)}% rebuffering.` };
    },
  );
}

/** Senders that finish, are stopped, and are killed, over each carrier in turn. */
export function benchCycles(): Promise<void> {
  return onLinux(`Cycles: ${CYCLES.counted} recorded projections`, async (rig) => {
    const rows: string[][] = [];
    for (let cycle = 0; cycle < CYCLES.warmUp + CYCLES.counted; cycle++) {
      const signal = [undefined, 'SIGINT', 'SIGKILL', undefined, undefined][cycle % 5];
      const transport = ['--transport', ['tack', 'tcp', 'rtp'][cycle % 3] as string];
      const duration = signal ? [] : ['--duration', '0.2'];
      const sender = rig.run(
        'send',
        'test',
        '--to',
        `127.0.0.1:${rig.port}`,
        '--take-over',
        ...SMALL,
        ...transport,
        ...duration,
      );
      await logged(rig.log, 'projection', rig.receiver, cycle);
      if (signal) process.kill(sender.pid, await sleep(400, signal));
      await sender.closed;
      const done = cycle + 1 - CYCLES.warmUp;
      if (done >= 0 && done % (CYCLES.counted / 2) === 0) rows.push(await stateOf(`After ${done}`, rig));
    }
    return { rows, note: `Counted from after the first ${CYCLES.warmUp}.` };
  });
}

/** The transport, send queue, adaptation and player. The bitrate is low so that the day passes in minutes. */
export async function benchDay(): Promise<void> {
  setFlagsFromString('--expose-gc');
  const collect: () => void = runInNewContext('gc');
  const { network, player } = startProjection('g,loss=1%,ackloss=1%,reorder=0.1%,fade=600:3:0', 500_000, {});
  const rows = [['Hour', 'Held, MiB', 'Frames played', 'Damaged']];
  for (const hour of [1, 6, 12, 18, 24]) {
    network.run(hour * HOUR - 10_000);
    collect();
    await sleep(100);
    collect();
    const { heapUsed, external } = process.memoryUsage();
    const { played, damaged } = player.read(network.now).frames;
    rows.push([String(hour), fixed((heapUsed + external) / 2 ** 20, 1), String(played), String(damaged)]);
  }
  printTable('A day on the virtual clock: 1% loss, and a 3 s outage every ten minutes', rows);
}
