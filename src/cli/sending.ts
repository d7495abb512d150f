import { randomUUID } from 'node:crypto';
import type { Log } from '../base/log.ts';
import { checkTransport } from '../carriers/media-sender.ts';
import type { Pairings } from '../pairing/pairings.ts';
import { RECONNECT_SECONDS } from '../protocol/reconnect-timeouts.ts';
import type { Destination } from '../protocol/session-setup.ts';
import type { Summary } from '../protocol/summary.ts';
import { project } from '../sender/project.ts';
import { Visit } from '../sender/visit.ts';
import type { SourceFactory } from '../sources/source-options.ts';
import { printError } from './errors.ts';
import type { SendingOptions } from './options.ts';
import { describeFormat, describeStatus, say, showStatus } from './terminal.ts';

export interface SendToOptions extends SendingOptions {
  takeOver?: boolean;
  /** Seconds. */
  reconnect?: number;
  /** Without it, the receiver is not remembered. */
  pairings?: Pairings;
}

/** Connects and projects, with a status line, until the source ends or `stop` aborts. */
export async function sendTo(
  destination: Destination,
  createSource: SourceFactory,
  options: SendToOptions,
  log: Log,
  stop: AbortSignal,
): Promise<Summary | undefined> {
  const { transport, reconnect = RECONNECT_SECONDS.sender } = options;
  await checkTransport(destination.network, transport);
  const visit = new Visit(destination, {
    ...options,
    stop,
    onPaired: (name) => say(`Paired with ${name}. Next time it needs no PIN.`),
    onProblem: printError,
  });
  try {
    const { link, name, limit } = await visit.begin();
    const source = createSource(limit, (message, codec) => {
      log('encoder', { codec, message });
      say(message);
    });
    const { controller } = link.mediaSender;
    const { audio, ...info } = source.info;
    log('connection', {
      receiver: name,
      address: link.session.stream.remoteAddress,
      transport,
      controller,
      ...info,
      sound: audio,
    });
    const over = transport === 'tcp' && controller ? `tcp (${controller})` : transport;
    say(`Projecting to ${name} over ${over}, ${describeFormat(source.info)}. Press Ctrl-C to stop.`);
    const id = randomUUID();
    const summary = await project(link, source, {
      stop,
      onStatus(status): void {
        log('stats', status);
        showStatus(describeStatus(status));
      },
      onWarning(message): void {
        log('warning', { message });
        printError(`The source has errors, so part of it may be missing: ${message}.`);
      },
      reconnection:
        reconnect === 0
          ? undefined
          : {
              id,
              reconnectTimeout: 1000 * reconnect,
              dial: (signal) => visit.redial(signal),
              open: (stream) => visit.resume(stream, id),
              onLost(): void {
                log('waiting', { receiver: name });
                say(`Contact with ${name} is lost. Trying to get it back.`);
              },
              onBack(): void {
                log('resumed', { receiver: name });
                say(`Projecting to ${name} again.`);
              },
            },
    });
    if (summary) log('summary', summary);
    await visit.end();
    return summary;
  } catch (error) {
    log('error', { message: (error as Error).message });
    // The cause may name this device's files, which are none of the receiver's business.
    await visit.end('The sender failed.');
    throw error;
  }
}
