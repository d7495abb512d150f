import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { startChild } from './child.ts';
import type { Defer } from './trial-link.ts';

export const TV_ADDRESS = '10.99.0.2';
const LAPTOP_ADDRESS = '10.99.0.1';

export interface ShapedNetwork {
  /** Runs a command on the laptop. */
  onLaptop: string[];
  /** Sets the rate towards the TV. */
  shape(mbps: number): void;
}

async function newNamespace(defer: Defer): Promise<{ pid: number; enter: string[] }> {
  let up = false;
  const onOutput = (): void => {
    up = true;
  };
  const holder = startChild('unshare', 'unshare', ['--net', 'sh', '-c', 'echo; exec sleep 86400'], defer, { onOutput });
  for (; !up; await sleep(10)) holder.checkAlive();
  return { pid: holder.pid, enter: ['nsenter', '--target', String(holder.pid), '--net'] };
}

function run([program = 'env', ...args]: string[], script: string): void {
  execFileSync(program, [...args, 'sh', '-ec', script]);
}

/**
 * Makes this process's network namespace, which must be a new one, the TV's, with a switch and a laptop behind it. The
 * queue is on the switch, since one on the laptop would make its sockets wait, as no access point does.
 */
export async function shapedNetwork(queueBytes: number, defer: Defer): Promise<ShapedNetwork> {
  const hub = await newNamespace(defer);
  const laptop = await newNamespace(defer);
  const plug = (port: string, pid: number): string =>
    `ip link add ${port} master hub up type veth peer name air netns ${pid}`;
  const configure = (address: string): string =>
    `ip address add ${address}/24 dev air; ip link set air gso_max_segs 1 up; ip link set lo up; ip route add default via 10.99.0.254`;
  run(hub.enter, `ip link add hub up type bridge; ${plug('tv', process.pid)}; ${plug('laptop', laptop.pid)}`);
  run([], configure(TV_ADDRESS));
  run(laptop.enter, configure(LAPTOP_ADDRESS));
  return {
    onLaptop: laptop.enter,
    shape: (mbps) => run(hub.enter, `tc qdisc replace dev tv root tbf rate ${mbps}mbit burst 4000 limit ${queueBytes}`),
  };
}
