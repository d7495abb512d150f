import type { Command } from 'commander';
import { UsageError } from '../../base/errors.ts';
import type { PerfResult } from '../../protocol/perf.ts';
import type { Destination } from '../../protocol/session-setup.ts';
import { schemeOf } from '../../transport/internal.ts';
import { interruption } from '../interrupt.ts';
import {
  addLinkOptions,
  addTargetOptions,
  addTransportOptions,
  type TargetOptions,
  type TransportOptions,
} from '../options.ts';
import { destinationOf, requireOneTarget } from '../target.ts';
import { say } from '../terminal.ts';
import { type Chain, parseSeconds } from '../values.ts';

interface PerfOptions extends TargetOptions, TransportOptions {
  link?: Chain;
  driver?: 'tun' | 'relay' | 'virtual';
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
  addLinkOptions(command, true);
  addTransportOptions(command);
}

async function perf(options: PerfOptions): Promise<void> {
  requireOneTarget(options);
  const { ack, cc = schemeOf(ack).cc, json, link } = options;
  const result = link ? await overLink(link, options) : await toReceiver(options);
  say(json ? JSON.stringify({ v: 1, ack, cc, ...result }) : describe(result));
}

async function toReceiver(options: PerfOptions): Promise<PerfResult> {
  const stop = interruption();
  return measure(await destinationOf(options, stop), options, stop);
}

async function overLink(
  { specs, text }: Chain,
  options: PerfOptions,
): Promise<PerfResult & { link: string; driver: string | undefined }> {
  const [spec] = specs;
  const wifi = specs.length === 1 && spec && 'phy' in spec ? spec : undefined;
  const { driver = wifi ? undefined : 'virtual', duration } = options;
  if (driver === 'virtual') {
    const { virtualPerf } = await import('../../lab/virtual/perf.ts');
    if (!options.json) say(`Measuring an emulated ${text} link for ${duration} s on the virtual clock.`);
    return { ...virtualPerf(specs, options, 1000 * duration), link: text, driver };
  }
  if (!wifi) throw new UsageError('Wires and chains of links run only on --driver virtual.');
  const [{ startTestbed }, { noLog }] = await Promise.all([
    import('../../lab/testbed.ts'),
    import('../../base/log.ts'),
  ]);
  const testbed = await startTestbed({
    name: `an emulated ${text} receiver`,
    link: wifi,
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
  const [{ openSession }, { runPerf }] = await Promise.all([
    import('../../protocol/session-setup.ts'),
    import('../../protocol/perf.ts'),
  ]);
  const { session, name } = await openSession(destination, { ack, cc, signal: stop });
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
