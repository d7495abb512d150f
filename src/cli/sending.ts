import type { SourceFactory } from '../media/source.ts';
import { checkTransport, openCarrier } from '../sender/carrier.ts';
import { project } from '../sender/project.ts';
import { type Destination, greetReceiver } from '../session/greeting.ts';
import type { Log } from '../session/log.ts';
import type { Summary } from '../session/summary.ts';
import { printError } from './errors.ts';
import type { SendingOptions } from './options.ts';
import { describeFormat, describeStatus, say, showStatus } from './terminal.ts';

/** Connects and projects, with a status line, until the source ends or `stop` aborts. */
export async function sendTo(
  destination: Destination,
  createSource: SourceFactory,
  { transport, ack, cc }: SendingOptions,
  log: Log,
  stop: AbortSignal,
): Promise<Summary | undefined> {
  await checkTransport(destination.network, transport);
  const { session, name, limit } = await greetReceiver(destination, { ack, cc, signal: stop });
  try {
    const carrier = await openCarrier(destination.network, session, transport, false);
    const source = createSource(limit, (message, codec) => {
      log('encoder', { codec, message });
      say(message);
    });
    const { controller } = carrier;
    log('connection', { receiver: name, address: session.stream.remoteAddress, transport, controller, ...source.info });
    const over = transport === 'tcp' && controller ? `tcp (${controller})` : transport;
    say(`Projecting to ${name} over ${over}, ${describeFormat(source.info)}. Press Ctrl-C to stop.`);
    const summary = await project(session, carrier, source, {
      stop,
      onStatus(status): void {
        log('stats', status);
        showStatus(describeStatus(status));
      },
      onComplaint(message): void {
        log('warning', { message });
        printError(`The source has errors, so part of it may be missing: ${message}.`);
      },
    }).finally(() => carrier.close());
    if (summary) log('summary', summary);
    await session.close();
    return summary;
  } catch (error) {
    log('error', { message: (error as Error).message });
    // The cause may name this device's files, which are none of the receiver's business.
    await session.close('The sender failed.');
    throw error;
  }
}
