import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { renderUnicodeCompact } from 'uqr';
import { UsageError } from '../../base/errors.ts';
import { isLoopback } from '../../net/addresses.ts';
import { systemNetwork } from '../../net/network.ts';
import { DEFAULT_HTTP_PORT, DEFAULT_PORT } from '../../net/ports.ts';
import { Pairings } from '../../pairing/pairings.ts';
import { RECONNECT_SECONDS } from '../../protocol/reconnect-timeouts.ts';
import type { Receiver } from '../../receiver/receiver.ts';
import { openBrowser } from '../browser.ts';
import { printError, warn } from '../errors.ts';
import { holdHeapSteady } from '../heap.ts';
import { aborted, interruption, stoppedBySystem } from '../interrupt.ts';
import { addLogOption, addPlayerOptions, type PlayerOptions, pinOption } from '../options.ts';
import { openCommandLog } from '../output.ts';
import { sayResult } from '../receiving.ts';
import { describeFormat, say } from '../terminal.ts';
import { parseName, parsePin, parsePort, parseReconnectTimeout } from '../values.ts';

/** With `--once`, the sender has this long to take its summary and leave, even through a short outage. */
const GOODBYE_MS = { played: 5000, cutOff: 1000 } as const;

interface ReceiveOptions extends PlayerOptions {
  name?: string;
  bind?: string;
  port: number;
  httpPort: number;
  pin?: string;
  once?: boolean;
  reconnect: number;
  kiosk?: boolean;
  guests?: boolean;
  lan?: boolean;
  token?: string;
  log?: string;
}

export function defineReceive(program: Command): void {
  const command = program
    .command('receive')
    .description('show what other devices project')
    .option('--name <name>', "the name that senders see (default: this device's)", parseName)
    .option('--bind <address>', 'listen on this address only (default: every address)')
    .option('--port <port>', 'the port that senders connect to', parsePort, DEFAULT_PORT)
    .option('--http-port <port>', "the player page's port", parsePort, DEFAULT_HTTP_PORT)
    .addOption(pinOption('the PIN that senders must give (default: a random one)'))
    .option('--once', 'exit after the first projection')
    .option(
      '--reconnect <seconds>',
      'keep a projection open this long for a sender that is lost',
      parseReconnectTimeout,
      RECONNECT_SECONDS.receiver,
    )
    .addOption(
      new Option('--kiosk', "fill this device's screen with the page, with no input needed").conflicts([
        'headless',
        'open',
      ]),
    )
    .option('--guests', 'let anyone who can see the screen present from a browser, with a code')
    .addOption(new Option('--lan', 'let browsers on other devices watch, with a token').conflicts('headless'))
    .addOption(
      new Option('--token <digits>', 'the token for --lan (default: a random one)')
        .env('TACKCAST_TOKEN')
        .argParser(parsePin),
    )
    .action(receive);
  addPlayerOptions(command);
  addLogOption(command);
}

async function receive(options: ReceiveOptions): Promise<void> {
  if (options.lan && isLoopback(options.bind ?? ''))
    throw new UsageError('--lan is for other devices, which cannot reach a receiver that --bind keeps on loopback.');
  if (options.lan && options.token && options.token === options.pin)
    throw new UsageError('The token must not be the PIN, or whoever may watch could also project.');
  const stop = interruption();
  const kiosk = options.kiosk ? new (await import('../../receiver/kiosk/kiosk.ts')).Kiosk(printError) : undefined;
  const [{ Receiver }, { deviceName }, log] = await Promise.all([
    import('../../receiver/receiver.ts'),
    import('../../protocol/session-setup.ts'),
    openCommandLog(options.log),
  ]);
  const receiver = new Receiver({
    ...options,
    network: systemNetwork,
    name: options.name ?? deviceName(),
    pairings: new Pairings('senders'),
    page: options.headless
      ? undefined
      : { port: options.httpPort, lan: options.lan ? { token: options.token } : undefined },
    guests: options.guests ? { port: options.httpPort } : undefined,
    announce: true,
    log,
  });
  const projected = new Promise<void>((resolve) => {
    receiver.on('projected', (result) => {
      sayResult(result);
      if (result.trial) return;
      const wait = GOODBYE_MS[result.cutOff ? 'cutOff' : 'played'];
      if (options.once) void Promise.race([receiver.vacated(), sleep(wait)]).then(resolve);
      else if (!stop.aborted) printJoinInfo(receiver);
    });
  });
  printEvents(receiver);
  holdHeapSteady();
  await receiver.start();

  try {
    const { pageUrl, joinInfo } = receiver;
    listenForResume(receiver);
    if (joinInfo.watch)
      say(
        'Other devices watch over plain http. Anyone who can read or alter the traffic on this network could watch too.',
      );
    printJoinInfo(receiver);
    if (pageUrl && kiosk) await kiosk.open(pageUrl, () => receiver.viewers.watched);
    else if (pageUrl && options.open) void openBrowser(pageUrl);
    await Promise.race([aborted(stop), projected]);
  } finally {
    await receiver.close(stoppedBySystem(stop));
    await kiosk?.close();
  }
}

function printEvents(receiver: Receiver): void {
  receiver.on('warning', warn).on('problem', printError);
  receiver.on('unannounced', () =>
    printError('Senders will need --to: another program keeps the mDNS port, UDP 5353, to itself.'),
  );
  receiver.on('paired', (sender, again) => again || say(`${sender} is paired, and needs no PIN from now on.`));
  receiver.on('away', (sender, away) =>
    say(away ? `Contact with ${sender} is lost. Waiting for it.` : `${sender} is back.`),
  );
  receiver.on('projecting', (stream) =>
    say(`${stream.sender} is projecting over ${stream.transport}, ${describeFormat(stream)}.`),
  );
  receiver.on('webrtcTrial', (sender) => say(`${sender} is running a trial of WebRTC, which the page does not show.`));
  receiver.on('measured', (sender, mbps) => say(`${sender} measured ${mbps.toFixed(1)} Mbit/s.`));
  receiver.on('joinInfo', () => printJoinInfo(receiver));
}

function printJoinInfo({ joinInfo, pageUrl }: Receiver): void {
  const { name, address, pin, command, paused, lockedOut, watch, guests } = joinInfo;
  if (paused || lockedOut) {
    const ways = [
      process.stdin.isTTY && 'press Enter here',
      pageUrl && 'use the button on the page',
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
    ...(pageUrl ? [`  Page     ${pageUrl}`] : []),
    ...(watch ? [`  Watch    ${watch.url}`, `  Token    ${watch.token}`, ...qrRows(watch.link)] : []),
    ...(guests ? [`  Guests   ${guests.url}`, `  Code     ${guests.code}`, ...qrRows(guests.link)] : []),
  ];
  say(['', ...rows, '', 'On the device that you want to show, type:', '', `  ${command}`, ''].join('\n'));
}

function qrRows(link: string): string[] {
  return process.stdout.isTTY ? ['', renderUnicodeCompact(link, { border: 2 }).replace(/^/gm, '  ')] : [];
}

/** Someone at the receiver can resume pairing with a signal, or with Enter once it has paused. */
function listenForResume(receiver: Receiver): void {
  if (process.platform !== 'win32') process.on('SIGUSR2', () => receiver.resumePairing());
  let stopReading: (() => void) | undefined;
  receiver.on('joinInfo', ({ paused, lockedOut }) => {
    stopReading?.();
    if (!(paused || lockedOut) || !process.stdin.isTTY) return;
    const lines = createInterface({ input: process.stdin, terminal: false }).once('line', () =>
      receiver.resumePairing(),
    );
    stopReading = () => lines.close();
  });
}
