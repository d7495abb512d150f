import type { Log } from '../base/log.ts';
import type { Pairings } from '../pairing/pairings.ts';
import { RECONNECT_SECONDS } from '../protocol/reconnect-timeouts.ts';
import type { Destination } from '../protocol/session-setup.ts';
import type { Summary } from '../protocol/summary.ts';
import { Sender } from '../sender/sender.ts';
import type { OpenedSource } from '../sources/open.ts';
import { printError } from './errors.ts';
import type { Keyboard } from './keyboard.ts';
import type { SendingOptions } from './options.ts';
import { SenderControls } from './sender-controls.ts';
import { describeFormat, say } from './terminal.ts';

export interface SendToOptions extends SendingOptions {
  takeOver?: boolean;
  /** Seconds. */
  reconnect?: number;
  /** Without it, the receiver is not remembered. */
  pairings?: Pairings;
  keyboard?: Keyboard | undefined;
}

/** Projects, and prints how it goes, until the source ends or `stop` aborts. */
export function sendTo(
  destination: Destination,
  createSource: OpenedSource['create'],
  options: SendToOptions,
  log: Log,
  stop: AbortSignal,
): Promise<Summary | undefined> {
  const { transport, reconnect = RECONNECT_SECONDS.sender } = options;
  const sender = new Sender(destination, {
    ...options,
    presenter: options.name,
    reconnectTimeout: 1000 * reconnect,
    log,
    stop,
  });
  const controls = new SenderControls(options.keyboard);
  sender.on('paired', (name) => say(`Paired with ${name}. Next time it needs no PIN.`));
  sender.on('problem', printError);
  sender.on('projecting', ({ name, controller }, source) => {
    const over = transport === 'tcp' && controller ? `tcp (${controller})` : transport;
    say(`Projecting to ${name} over ${over}, ${describeFormat(source)}. Press Ctrl-C to stop.`);
    controls.onProjecting();
  });
  sender.on('status', (status) => controls.onStatus(status));
  sender.on('sourceWarning', (message) =>
    printError(`The source has errors, so part of it may be missing: ${message}.`),
  );
  sender.on('lost', (name) => say(`Contact with ${name} is lost. Trying to get it back.`));
  sender.on('back', (name) => say(`Projecting to ${name} again.`));
  return sender
    .project(({ limit }) => {
      const source = createSource(limit, (message, codec) => {
        sender.log('encoder', { codec, message });
        say(message);
      });
      return { source: controls.attach(source) };
    })
    .finally(() => controls.close());
}
