import type { Command } from 'commander';
import type { Destination } from '../session/greeting.ts';
import type { PerfResult } from '../session/perf.ts';
import { interruption } from './interrupt.ts';
import {
  addLinkOptions,
  addTargetOptions,
  addTransportOptions,
  type LinkOptions,
  type TargetOptions,
  type TransportOptions,
} from './options.ts';
import { destinationOf, requireOneTarget } from './target.ts';
import { say } from './terminal.ts';
import { type Link, parseSeconds } from './values.ts';

interface PerfOptions extends TargetOptions, TransportOptions, LinkOptions<'tun' | 'relay' | 'virtual'> {
  duration: number;
  json?: boolean;
}

export function definePerf(program: Command): void {
  const command = program
    .command('perf')
    .description('measure how fast TACK moves data, to a receiver or over an emulated link')
    .option('--duration <seconds>', 'how long to measure', parseSeconds, 5)
    .option('--json', 'print the result as JSON')
    .action(perf);
  addTargetOptions(command);
  addLinkOptions(command, ['tun', 'relay', 'virtual']);
  addTransportOptions(command);
}

async function perf(options: PerfOptions): Promise<void> {
  requireOneTarget(options);
  const { ack, cc, json, link } = options;
  const result = link ? await overLink(link, options) : await toReceiver(options);
  say(json ? JSON.stringify({ v: 1, ack, cc, ...result }) : describe(result));
}

async function toReceiver(options: PerfOptions): Promise<PerfResult> {
  const stop = interruption();
  return measure(await destinationOf(options, stop), options, stop);
}

async function overLink(
  { spec, text }: Link,
  options: PerfOptions,
): Promise<PerfResult & { link: string; driver: string | undefined }> {
  const { driver, duration } = options;
  if (driver === 'virtual') {
    const { virtualPerf } = await import('../lab/link/virtual.ts');
    if (!options.json) say(`Measuring an emulated ${text} link for ${duration} s on the virtual clock.`);
    return { ...virtualPerf(spec, options, 1000 * duration), link: text, driver };
  }
  const [{ startTestbed }, { noLog }] = await Promise.all([import('../lab/testbed.ts'), import('../session/log.ts')]);
  const testbed = await startTestbed({
    name: `an emulated ${text} receiver`,
    link: spec,
    driver,
    buffer: 'auto',
    log: noLog,
  });
  try {
    return {
      ...(await measure(testbed.destination, options, interruption())),
      link: text,
      driver: testbed.link?.driver,
    };
  } finally {
    await testbed.close();
  }
}

async function measure(
  destination: Destination,
  { ack, cc, duration, json }: PerfOptions,
  stop: AbortSignal,
): Promise<PerfResult> {
  const [{ greetReceiver }, { runPerf }] = await Promise.all([
    import('../session/greeting.ts'),
    import('../session/perf.ts'),
  ]);
  const { session, name } = await greetReceiver(destination, { ack, cc, signal: stop });
  if (!json) say(`Measuring the link to ${name} for ${duration} s.`);
  return runPerf(session, 1000 * duration, stop).finally(() => session.close());
}

function describe(result: PerfResult): string {
  return [
    `Goodput   ${result.goodputMbps.toFixed(1)} Mbit/s`,
    `Data      ${result.dataPackets} packets of up to ${result.packetBytes} bytes, ${result.retransmissions} of them resent`,
    `Feedback  ${result.feedbackPackets} packets, ${result.feedbackPerSecond.toFixed(0)} a second`,
    `RTT       ${result.rttMinMs.toFixed(1)} ms at least, ${result.rttMs.toFixed(1)} ms under load`,
  ].join('\n');
}
