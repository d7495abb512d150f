import { execFileSync } from 'node:child_process';
import { Process } from './commands.ts';

export interface Host {
  address: string;
  /** Runs a command on this host. */
  under: string[];
  run(...command: string[]): string;
}

async function hostIn(outer: string[], unshare: string[], address: string): Promise<Host & { pid: number }> {
  const holder = new Process(['unshare', ...unshare, '--net', 'sh', '-c', 'echo up; exec cat'], { under: outer });
  await holder.prints(/up/);
  const under = ['nsenter', '--target', String(holder.pid), '--user', '--net', '--preserve-credentials'];
  return {
    pid: holder.pid,
    address,
    under,
    run: (...command) => String(execFileSync(under[0]!, [...under.slice(1), ...command])),
  };
}

/** Two network namespaces joined by a cable, with no route anywhere else. They need no root, and vanish with the test. */
export async function twoHosts() {
  const tv = await hostIn([], ['--user', '--map-root-user'], '10.99.0.2');
  const phone = await hostIn(tv.under, [], '10.99.0.1');
  tv.run('ip', 'link', 'add', 'air', 'type', 'veth', 'peer', 'name', 'air', 'netns', String(phone.pid));
  for (const host of [tv, phone]) {
    host.run('ip', 'address', 'add', `${host.address}/24`, 'dev', 'air');
    // One packet at a time, so that a loss takes one packet and not a batch.
    host.run('ip', 'link', 'set', 'air', 'gso_max_segs', '1', 'up');
    host.run('ip', 'link', 'set', 'lo', 'up');
    host.run('nft', 'add table inet test; add chain inet test in { type filter hook input priority 0; }');
  }
  return {
    tv,
    phone,
    /** Drops what matches an nftables rule, at both ends. With no rule, drops nothing. */
    drop(rule?: string) {
      for (const host of [tv, phone])
        host.run(
          'nft',
          `flush chain inet test in; ${rule ? `add rule inet test in iifname air ${rule} counter drop` : ''}`,
        );
    },
    dropped: (host: Host) => Number(host.run('nft', 'list ruleset').match(/packets (\d+)/)?.[1]),
  };
}
