import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { Receiver } from '../receiver/receiver.ts';
import type { Invitation } from '../receiver/web/protocol.ts';
import type { WebServer } from '../receiver/web/server.ts';
import { systemNetwork } from '../session/network.ts';
import { DEFAULT_HTTP_PORT, DEFAULT_PORT } from '../session/ports.ts';
import { openBrowser } from './browser.ts';
import { warn } from './errors.ts';
import { aborted, interruption } from './interrupt.ts';
import { addLogOption, addPlayerOptions, type PlayerOptions, pinOption } from './options.ts';
import { sayResult, servePlayer } from './receiving.ts';
import { describeFormat, say } from './terminal.ts';
import { parseName, parsePort } from './values.ts';

/** With `--once`, the sender has this long to take its summary and leave. */
const GOODBYE_MS = 1000;

interface ReceiveOptions extends PlayerOptions {
  name?: string;
  bind?: string;
  port: number;
  httpPort: number;
  pin?: string;
  once?: boolean;
  log?: string;
}

export function defineReceive(program: Command): void {
  const command = program
    .command('receive')
    .description('show what other devices project')
    .option('--name <name>', "the name that senders see (default: this device's)", parseName)
    .option('--bind <address>', 'listen on this address only (default: every address)')
    .option('--port <port>', 'the port that senders connect to', parsePort, DEFAULT_PORT)
    .option('--http-port <port>', "the player page's port, on localhost", parsePort, DEFAULT_HTTP_PORT)
    .addOption(pinOption('the PIN that senders must give (default: a random one)'))
    .option('--once', 'exit after the first projection')
    .action(receive);
  addPlayerOptions(command);
  addLogOption(command);
}

async function receive(options: ReceiveOptions): Promise<void> {
  const stop = interruption();
  const [{ Receiver }, { openLog }, { deviceName }] = await Promise.all([
    import('../receiver/receiver.ts'),
    import('../session/log.ts'),
    import('../session/greeting.ts'),
  ]);
  const receiver = await Receiver.start({
    ...options,
    network: systemNetwork,
    name: options.name ?? deviceName(),
    log: openLog(options.log, warn),
  });
  let page: WebServer | undefined;
  const projected = new Promise<void>((resolve) => {
    receiver.on('projected', (result) => {
      sayResult(result);
      if (result.trial) return;
      if (options.once) void Promise.race([receiver.vacated(), sleep(GOODBYE_MS)]).then(resolve);
      else if (!stop.aborted) invite(receiver.invitation, page);
    });
  });
  receiver.on('warning', warn);
  receiver.on('projecting', (sender, source, transport) =>
    say(`${sender} is projecting over ${transport}, ${describeFormat(source)}.`),
  );
  receiver.on('measured', (sender, mbps) => say(`${sender} measured ${mbps.toFixed(1)} Mbit/s.`));
  receiver.on('invitation', (invitation) => invite(invitation, page));
  listenForResume(receiver);

  try {
    if (!options.headless) page = await servePlayer(receiver, options.httpPort);
    invite(receiver.invitation, page);
    if (page && options.open) void openBrowser(page.url);
    await Promise.race([aborted(stop), projected]);
  } finally {
    await receiver.close();
    await page?.close();
  }
}

function invite({ name, address, pin, command, paused, lockedOut }: Invitation, page: WebServer | undefined): void {
  if (paused || lockedOut) {
    const ways = [
      process.stdin.isTTY && 'press Enter here',
      page && 'use the button on the page',
      process.platform !== 'win32' && `run "kill -USR2 ${process.pid}"`,
    ];
    say(
      `${paused ? 'Pairing is paused' : `${lockedOut} is locked out`}, because too many wrong PINs were tried. To resume, ${ways.filter(Boolean).join(', or ') || 'restart'}.`,
    );
    return;
  }
  const rows = [
    `${name} is ready.`,
    '',
    `  Address  ${address}`,
    `  PIN      ${pin}`,
    ...(page ? [`  Page     ${page.url}`] : []),
  ];
  say(['', ...rows, '', 'On the device that you want to show, type:', '', `  ${command}`, ''].join('\n'));
}

/** Someone at the receiver can resume pairing with a signal, or with Enter once it has paused. */
function listenForResume(receiver: Receiver): void {
  if (process.platform !== 'win32') process.on('SIGUSR2', () => receiver.resumePairing());
  let stopReading: (() => void) | undefined;
  receiver.on('invitation', ({ paused, lockedOut }) => {
    stopReading?.();
    if (!(paused || lockedOut) || !process.stdin.isTTY) return;
    const lines = createInterface({ input: process.stdin, terminal: false }).once('line', () =>
      receiver.resumePairing(),
    );
    stopReading = () => lines.close();
  });
}
