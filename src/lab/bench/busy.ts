import { availableParallelism } from 'node:os';
import { compareBulk } from './bulk.ts';
import { startChild } from './child.ts';
import { compareLive } from './live.ts';
import type { Settings } from './rounds.ts';
import { withCleanup } from './trial-link.ts';

const PEERS = ['BBR', 'TACK'] as const;
const SPINNERS_PER_CORE = 5;

/** A transport in user space waits for the CPU with every other program. The kernel's TCP does not. */
export function benchBusy(settings: Settings): Promise<void> {
  return withCleanup(async (defer) => {
    const spinners = SPINNERS_PER_CORE * availableParallelism();
    for (let started = 0; started < spinners; started++)
      startChild('A spinning program', process.execPath, ['--eval', 'for (;;);'], defer);
    console.log(`\nBusy: the next two tables are measured beside ${spinners} programs that spin.`);
    await compareLive(PEERS, { mbps: 16, spec: 'g,loss=1%,ackloss=1%,delay=2' }, settings);
    await compareBulk(PEERS, 'n', settings);
  });
}
