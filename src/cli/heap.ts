import { setFlagsFromString } from 'node:v8';

/** Later versions may not have the flag, and would complain of it. */
const LAST_V8_WITH_FLAG = 12;

/**
 * V8 doubles its young generation whenever enough has survived in all, however slowly, so a receiver's memory
 * would climb by 30 MB over its first hour with nothing more in it.
 */
export function holdHeapSteady(): void {
  if (Number.parseInt(process.versions.v8, 10) <= LAST_V8_WITH_FLAG) setFlagsFromString('--semi-space-growth-factor=1');
}
