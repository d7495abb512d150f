// What Linux's /proc says about a process.
import { readdirSync, readFileSync } from 'node:fs';
import type { Millis } from '../../base/units.ts';

/** /proc counts in hundredths of a second, whatever the kernel's own tick. */
const TICK: Millis = 10;
/** With pages of 4 KiB. */
const PAGES_A_MIB = 256;

export interface Usage {
  cpu: Millis;
  /** Children that have ended count too, since a sender may replace its encoder. */
  childrenCpu: Millis;
  rssMiB: number;
  childrenRssMiB: number;
  descriptors: number;
  children: number;
}

function statOf(pid: number | string): { parent: number; own: Millis; reaped: Millis; rssMiB: number } | undefined {
  let text: string;
  try {
    text = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch {
    return undefined;
  }
  // The second field is the name, which may hold spaces. The numbers below are those of proc(5).
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  const field = (number: number): number => Number(fields[number - 3]);
  return {
    parent: field(4),
    own: TICK * (field(14) + field(15)),
    reaped: TICK * (field(16) + field(17)),
    rssMiB: field(24) / PAGES_A_MIB,
  };
}

export function usageOf(pid: number): Usage {
  const stat = statOf(pid);
  if (!stat) throw new Error(`Process ${pid} has ended.`);
  let [childrenCpu, childrenRssMiB, children] = [stat.reaped, 0, 0];
  for (const name of readdirSync('/proc')) {
    const other = /^\d+$/.test(name) ? statOf(name) : undefined;
    if (other?.parent !== pid) continue;
    childrenCpu += other.own + other.reaped;
    childrenRssMiB += other.rssMiB;
    children++;
  }
  const rssKiB = Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
  return {
    cpu: stat.own,
    childrenCpu,
    rssMiB: rssKiB / 1024,
    childrenRssMiB,
    children,
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
  };
}
