import { loadFunction } from './ffi.ts';

/** `sched_setattr` and `sched_getattr`, which only the newest C libraries wrap. */
const SYSTEM_CALLS: Partial<Record<NodeJS.Architecture, { set: number; get: number }>> = {
  x64: { set: 314, get: 315 },
  arm64: { set: 274, get: 275 },
};
/** `struct sched_attr`. */
const Attributes = { bytes: 48, policy: 4, runtime: 24 } as const;
const SCHED_OTHER = 0;
/** The least that Linux allows, in ns. */
const TIME_SLICE = 100_000n;

let hastened = false;

/**
 * Asks Linux, from 6.12, for short turns on the CPU. The thread then runs as soon as it wakes, where it would wait
 * for each busy program's turn to end. It needs no privilege, since the thread's share of the CPU stays the same.
 */
export function hastenWakeUps(): void {
  const calls = process.platform === 'linux' && !process.env.TACKCAST_NO_NATIVE && SYSTEM_CALLS[process.arch];
  if (!calls || hastened) return;
  hastened = true;
  const syscall = loadFunction(null, 'long syscall(long, long, void *, long, long)');
  const attributes = Buffer.alloc(Attributes.bytes);
  if (syscall?.(calls.get, 0, attributes, Attributes.bytes, 0) !== 0) return;
  if (attributes.readUInt32LE(Attributes.policy) !== SCHED_OTHER) return;
  attributes.writeBigUInt64LE(TIME_SLICE, Attributes.runtime);
  syscall(calls.set, 0, attributes, 0, 0);
}
