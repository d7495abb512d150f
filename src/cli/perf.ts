import type { Command } from 'commander';
import type { PerfResult } from '../session/perf.ts';
import { interruption } from './interrupt.ts';
import { addTargetOptions, addTransportOptions, type TargetOptions, type TransportOptions } from './options.ts';
import { destinationOf, deviceName } from './target.ts';
import { say } from './terminal.ts';
import { parseSeconds } from './values.ts';

interface PerfOptions extends TargetOptions, TransportOptions {
  duration: number;
  json?: boolean;
}

export function definePerf(program: Command): void {
  const command = program
    .command('perf')
    .description('measure how fast TACK moves data to a receiver')
    .option('--duration <seconds>', 'how long to measure', parseSeconds, 5)
    .option('--json', 'print the result as JSON')
    .action(perf);
  addTargetOptions(command);
  addTransportOptions(command);
}

async function perf(options: PerfOptions): Promise<void> {
  const destination = await destinationOf(options);
  const stop = interruption();
  const [{ greetReceiver }, { runPerf }] = await Promise.all([
    import('../session/greeting.ts'),
    import('../session/perf.ts'),
  ]);
  const { ack, cc, duration, json } = options;
  const { session, name } = await greetReceiver({ ...destination, ack, cc, signal: stop }, deviceName());
  try {
    if (!json) say(`Measuring the link to ${name} for ${duration} s.`);
    const result = await runPerf(session, 1000 * duration, stop);
    say(json ? JSON.stringify({ v: 1, ack, cc, ...result }) : describe(result));
  } finally {
    await session.close();
  }
}

function describe(result: PerfResult): string {
  return [
    `Goodput   ${result.goodputMbps.toFixed(1)} Mbit/s`,
    `Data      ${result.dataPackets} packets of up to ${result.packetBytes} bytes, ${result.retransmissions} of them resent`,
    `Feedback  ${result.feedbackPackets} packets, ${result.feedbackPerSecond.toFixed(0)} a second`,
    `RTT       ${result.rttMinMs.toFixed(1)} ms at least, ${result.rttMs.toFixed(1)} ms under load`,
  ].join('\n');
}
