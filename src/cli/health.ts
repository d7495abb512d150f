// A program of its own, for a container's health check: `node health.js [HOST[:PORT]]`.
// It exits with 0 if a receiver answers there, and otherwise with 1: Docker reserves 2, the status for wrong usage.

import { formatAddress } from '../base/address.ts';
import type { Millis } from '../base/units.ts';
import { probeReceiver } from '../protocol/probe.ts';
import { ExitStatus, printError } from './errors.ts';
import { parseTarget } from './values.ts';

/** Covers a name lookup too, and is less than the timeout in docker/Dockerfile. */
const TIMEOUT: Millis = 4000;

try {
  const { host, port } = parseTarget(process.argv[2] ?? '127.0.0.1');
  if (!(await probeReceiver({ host, port }, AbortSignal.timeout(TIMEOUT))))
    throw new Error(`No receiver answers at ${formatAddress(host, port)}. Check its --bind and --port.`);
} catch (error) {
  printError(error);
  process.exitCode = ExitStatus.failed;
}
process.stderr.write('', () => process.exit());
