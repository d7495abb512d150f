import { setImmediate } from 'node:timers/promises';
import { type Command, InvalidArgumentError } from 'commander';
import { UsageError } from '../../base/errors.ts';
import type { MediaSender } from '../../carriers/carrier.ts';
import type { EmulatedLink } from '../../lab/link/link.ts';
import type { MeasuredResult } from '../../lab/perf/measurement.ts';
import { LONGEST_TRACE_SECONDS } from '../../lab/wifi/trace.ts';
import type { Destination, DialOptions } from '../../protocol/session-setup.ts';
import { TRANSPORTS, type Transport } from '../../protocol/transports.ts';
import { schemeOf } from '../../transport/internal.ts';
import { interruption } from '../interrupt.ts';
import {
  addLinkOptions,
  addTargetOptions,
  addTransportOptions,
  type TargetOptions,
  type TransportOptions,
} from '../options.ts';
import type { PerfOutput } from '../perf-output.ts';
import { destinationOf, requireOneTarget } from '../target.ts';
import { say } from '../terminal.ts';
import { type Chain, parseSeconds } from '../values.ts';

const RELIABLE = TRANSPORTS.filter((transport) => transport !== 'rtp');

interface PerfOptions extends TargetOptions, TransportOptions {
  link?: Chain;
  driver?: 'tun' | 'relay' | 'virtual';
  transport: Transport;
  duration: number;
  saveTrace?: string;
  json?: boolean;
}

interface Run extends PerfOptions {
  /** Runs in place of `cc`. */
  controller: DialOptions['controller'];
  output: PerfOutput;
  stop: AbortSignal;
}

/** The kernel's controller comes with a result of TCP. */
type Result = MeasuredResult & { cc?: string | null; link?: string; driver?: string | undefined };

export function definePerf(program: Command): void {
  const command = program
    .command('perf')
    .description('measure how fast data moves, to a receiver or over an emulated link')
    .option('--duration <seconds>', 'how long to measure', parseSeconds, 5)
    .option('--transport <name>', `what carries the data: ${RELIABLE.join(', ')}`, parseTransport, 'tack')
    .option('--save-trace <file>', 'write what the link carried every 200 ms, to replay with --link n,trace=FILE')
    .option('--json', 'print the result as JSON')
    .action(perf);
  addTargetOptions(command);
  addLinkOptions(command, true);
  addTransportOptions(command);
}

function parseTransport(text: string): Transport {
  const name = text.toLowerCase();
  const transport = RELIABLE.find((known) => known === name);
  if (transport) return transport;
  const why = name === 'rtp' ? 'RTP sends at the rate that it is given, and so has none to measure. ' : '';
  throw new InvalidArgumentError(`${why}Use ${RELIABLE.join(', ')}.`);
}

async function perf(options: PerfOptions): Promise<void> {
  checkOptions(options);
  const { transport, ack, link, saveTrace } = options;
  const fills = saveTrace !== undefined && transport === 'tack' && ack === 'tack' && options.cc === undefined;
  const controller = fills ? new (await import('../../lab/perf/queue-filler.ts')).QueueFiller() : undefined;
  const cc = options.cc ?? (fills ? 'fill' : schemeOf(ack).cc);
  const { PerfOutput, describeResult } = await import('../perf-output.ts');
  const stop = interruption();
  const output = await PerfOutput.open(options);
  const run: Run = { ...options, controller, output, stop };
  const result = await (link ? overLink(link, run) : toReceiver(run)).finally(() => output.close());
  const setup = { v: 1, transport, ack: transport === 'tack' ? ack : null, cc };
  say(
    options.json ? JSON.stringify({ ...setup, ...result, eachSecondMbps: output.eachSecond }) : describeResult(result),
  );
}

function checkOptions(options: PerfOptions): void {
  const { transport, ack, cc = 'bbr', duration, saveTrace } = options;
  requireOneTarget(options);
  if (transport !== 'tack' && (ack !== 'tack' || cc !== 'bbr'))
    throw new UsageError(`--ack and --cc are TACK's own, and do nothing for --transport ${transport}.`);
  if (saveTrace === '') throw new UsageError('--save-trace takes the name of a file.');
  if (saveTrace && duration > LONGEST_TRACE_SECONDS)
    throw new UsageError(`A trace holds up to a day. Give a --duration of ${LONGEST_TRACE_SECONDS} s or less.`);
}

async function toReceiver(run: Run): Promise<Result> {
  return measure(await destinationOf(run, run.stop), run);
}

async function overLink(chain: Chain, run: Run): Promise<Result> {
  const { specs, text } = chain;
  const [spec] = specs;
  const wifi = specs.length === 1 && spec && 'phy' in spec ? spec : undefined;
  const { driver = wifi ? undefined : 'virtual' } = run;
  if (driver === 'virtual') return { ...(await onVirtualClock(chain, run)), link: text, driver };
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
    const whyNoTcp = testbed.link?.whyNoTcp;
    if (whyNoTcp && run.transport !== 'tack') throw new Error(`Cannot measure ${run.transport}: ${whyNoTcp}.`);
    return { ...(await measure(testbed.destination, run, testbed.link)), link: text, driver: testbed.link?.driver };
  } finally {
    await testbed.close();
  }
}

async function onVirtualClock({ specs, text }: Chain, run: Run): Promise<Result> {
  const { transport, ack, cc, controller, duration, output, stop } = run;
  if (transport !== 'tack')
    throw new UsageError(
      `The kernel's TCP does not run on the virtual clock. For a model of it, give --ack every:2 and --cc in place of --transport.`,
    );
  const [{ VirtualTransfer }, { READING_INTERVAL }] = await Promise.all([
    import('../../lab/virtual/perf.ts'),
    import('../../protocol/perf.ts'),
  ]);
  output.say(`Measuring an emulated ${text} link for ${duration} s on the virtual clock.`);
  const transfer = new VirtualTransfer(specs, { ack, cc, controller });
  const end = Math.round(1000 * duration);
  let ms = 0;
  do {
    ms = Math.min(ms + READING_INTERVAL, end);
    output.onReading(transfer.runUntil(ms));
    // Lets a Ctrl-C in, and the trace out.
    await setImmediate();
  } while (ms < end && !stop.aborted);
  return transfer.result;
}

async function measure(destination: Destination, run: Run, link?: EmulatedLink): Promise<Result> {
  const { transport, ack, cc, controller, duration, output, stop } = run;
  const [{ openSession }, { checkTransport, openMediaSender }, { measureTack, measureTcp }] = await Promise.all([
    import('../../protocol/session-setup.ts'),
    import('../../carriers/open.ts'),
    import('../../lab/perf/measurement.ts'),
  ]);
  await checkTransport(destination.network, transport);
  const { session, name, perfReadings = false } = await openSession(destination, { ack, cc, controller, signal: stop });
  let carrier: MediaSender | undefined;
  try {
    carrier = await openMediaSender(destination.network, session, transport, true);
    const tcp = transport !== 'tack';
    const saves = run.saveTrace !== undefined;
    if (tcp && !perfReadings && !carrier.kernelLink?.()) {
      const why = `${name} runs an older tackcast, which gives only the total for ${transport}.`;
      if (saves) throw new Error(`${why} Update it, or save the trace with --transport tack.`);
      output.say(why);
    }
    // The link's trace and fades start with the measurement.
    await link?.restart(link.spec.seed);
    output.say(`Measuring the link to ${name} for ${duration} s.`);
    // Readings would add to TACK's count of feedback, so they are asked for only where they are needed.
    const askReceiver = perfReadings && (tcp || saves);
    const measurement = { duration: 1000 * duration, stop, askReceiver, onReading: output.onReading };
    if (!tcp) return await measureTack(session, measurement);
    return { cc: carrier.controller ?? null, ...(await measureTcp(session, carrier, measurement)) };
  } finally {
    carrier?.close();
    await session.close();
  }
}
