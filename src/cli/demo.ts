import type { Command } from 'commander';
import type { SourceOptions } from '../media/source.ts';
import type { WebServer } from '../receiver/web/server.ts';
import { DEFAULT_HTTP_PORT } from '../session/ports.ts';
import { openBrowser } from './browser.ts';
import { warn } from './errors.ts';
import { interruption } from './interrupt.ts';
import {
  addLogOption,
  addPlayerOptions,
  addSourceOptions,
  addTransportOptions,
  checkSourceOptions,
  type PlayerOptions,
  type TransportOptions,
} from './options.ts';
import { sayResult, servePage } from './receiving.ts';
import { say } from './terminal.ts';
import { parsePort } from './values.ts';

const LOOPBACK = '127.0.0.1';

interface DemoOptions extends PlayerOptions, TransportOptions, SourceOptions {
  httpPort?: number;
  log?: string;
}

export function defineDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('run a sender and a receiver on this device, and show the picture')
    .argument('[source]', '"test", "screen", or a video file or URL', 'test')
    .option('--http-port <port>', `the player page's port (default: ${DEFAULT_HTTP_PORT}, or any free one)`, parsePort)
    .action(demo);
  for (const add of [addSourceOptions, addTransportOptions, addPlayerOptions, addLogOption]) add(command);
}

async function demo(source: string, options: DemoOptions): Promise<void> {
  checkSourceOptions(source, options);
  const stop = interruption();
  const { prepareSource } = await import('../media/source.ts');
  const [createSource, { sendTo }, { Receiver }, { noLog, openLog }] = await Promise.all([
    prepareSource(source, options),
    import('./sending.ts'),
    import('../receiver/receiver.ts'),
    import('../session/log.ts'),
  ]);
  const { buffer, record, ack, cc } = options;
  const log = openLog(options.log, warn);
  const receiver = await Receiver.start({ name: 'the demo receiver', bind: LOOPBACK, port: 0, buffer, record, log });
  receiver.on('warning', warn).on('projected', sayResult);
  let page: WebServer | undefined;
  try {
    if (!options.headless) {
      page = await servePage(receiver, options.httpPort ?? DEFAULT_HTTP_PORT).catch((error: unknown) => {
        if (options.httpPort !== undefined) throw error;
        return servePage(receiver, 0);
      });
      say(`Watch at ${page.url}#stats`);
      if (options.open) void openBrowser(`${page.url}#stats`);
    }
    await sendTo(
      { host: LOOPBACK, port: receiver.port, pin: receiver.invitation.pin, ack, cc },
      createSource,
      noLog,
      stop,
    );
  } finally {
    await receiver.close();
    await page?.close();
  }
}
