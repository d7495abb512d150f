import type { SourceFactory } from '../media/source.ts';
import { project } from '../sender/project.ts';
import { greetReceiver } from '../session/greeting.ts';
import type { Log } from '../session/log.ts';
import type { Summary } from '../session/summary.ts';
import type { ConnectOptions } from '../transport/index.ts';
import { deviceName } from './target.ts';
import { describeFormat, describeStatus, say, showStatus } from './terminal.ts';

/** Connects and projects, with a status line, until the source ends or `stop` aborts. */
export async function sendTo(
  connection: ConnectOptions,
  createSource: SourceFactory,
  log: Log,
  stop: AbortSignal,
): Promise<Summary | undefined> {
  const receiver = await greetReceiver({ ...connection, signal: stop }, deviceName()).catch((error: unknown) => {
    if (!stop.aborted) throw error;
  });
  if (!receiver) return undefined;
  const { session, name, limit } = receiver;
  try {
    const source = createSource(limit);
    log('connection', { receiver: name, address: session.stream.remoteAddress, ...source.info });
    say(`Projecting to ${name}, ${describeFormat(source.info)}. Press Ctrl-C to stop.`);
    const summary = await project(session, source, {
      stop,
      onStatus(status): void {
        log('stats', status);
        showStatus(describeStatus(status));
      },
    });
    if (summary) log('summary', summary);
    await session.close();
    return summary;
  } catch (error) {
    const { message } = error as Error;
    log('error', { message });
    await session.close(`The sender failed: ${message}`);
    throw error;
  }
}
