import { cpus } from 'node:os';
import { round } from '../../protocol/summary.ts';

/** Busy shares, from 0 to 1: of this process's event loop, and of all the cores. */
export interface CpuUse {
  sender: number;
  machine: number;
}

/** The function gives the use since this call. */
export function cpuMeter(): () => CpuUse {
  const ticks = (): { idle: number; all: number } => {
    const times = cpus().map((cpu) => cpu.times);
    return {
      idle: times.reduce((sum, { idle }) => sum + idle, 0),
      all: times.flatMap(Object.values).reduce((sum, time) => sum + time, 0),
    };
  };
  const [loop, before] = [performance.eventLoopUtilization(), ticks()];
  return () => {
    const after = ticks();
    const machine = after.all > before.all ? 1 - (after.idle - before.idle) / (after.all - before.all) : 0;
    return { sender: round(performance.eventLoopUtilization(loop).utilization, 2), machine: round(machine, 2) };
  };
}
