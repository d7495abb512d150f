import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { requireProgram } from '../../base/programs.ts';
import type { Millis } from '../../base/units.ts';
import { requireKioskBrowser } from '../../receiver/kiosk/kiosk.ts';
import { type Child, startChild } from './child.ts';
import { playOn, SCREEN_SIZE, startDisplay, watchFlips } from './display.ts';
import { flipDelays } from './flips.ts';
import { startRig } from './rig.ts';
import { type Figures, figureOf, median, type Settings, takeTurns, Unavailable } from './rounds.ts';
import { fixed, printPeers } from './table.ts';
import { type Defer, withCleanup } from './trial-link.ts';

const FPS = 60;
const DEFAULT_SECONDS = 10;
/** No multiple of a frame, so that the flips fall at every phase of the capture. */
const FLIP_INTERVAL: Millis = 407;
const FLIPPING = `color=size=32x18:rate=1000/${FLIP_INTERVAL},geq=lum=16+219*mod(N\\,2):cb=128:cr=128`;
/** Flips that are shown before any counts, while the buffer and the encoder settle. */
const WARM_UP_FLIPS = 10;
const START_TIMEOUT: Millis = 40_000;

/** Starts to show one display on another, and returns the programs that must keep running. */
type Mirror = (from: string, to: string, defer: Defer) => Promise<Child[]>;
type Key = 'median' | 'worst';

const MIRRORS = { tackcast: mirrorByTackcast, 'ffmpeg to ffplay': mirrorByFfplay } satisfies Record<string, Mirror>;

/** The time from a change on the sender's screen to the same on the receiver's. */
export async function benchGlass({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const names = Object.keys(MIRRORS) as (keyof typeof MIRRORS)[];
  const outcomes = await takeTurns(names, rounds, (name) => measure(MIRRORS[name], 1000 * seconds));
  const peer = figureOf(outcomes.get('ffmpeg to ffplay'), 'median');
  const title = `Glass to glass: ${SCREEN_SIZE} at ${FPS} fps on loopback`;
  printPeers(title, ['Median, ms', '÷ ffplay', 'Slowest flip, ms'], outcomes, (figures) => [
    fixed(figures.median, 0),
    fixed(figures.median / peer, 2),
    fixed(figures.worst, 0),
  ]);
}

function measure(mirror: Mirror, duration: Millis): Promise<Figures<Key>> {
  return withCleanup(async (defer) => {
    const from = await startDisplay(defer);
    const to = await startDisplay(defer);
    const programs = [playOn(from, ['-f', 'lavfi', FLIPPING], defer), ...(await mirror(from, to, defer))];
    const source = watchFlips(from, defer);
    const shown = watchFlips(to, defer);
    for (const giveUpAt = performance.now() + START_TIMEOUT; shown.length < WARM_UP_FLIPS; await sleep(100)) {
      for (const program of programs) program.checkAlive();
      if (performance.now() > giveUpAt) throw new Error(`no moving picture came in ${START_TIMEOUT / 1000} s`);
    }
    await sleep(Math.max(duration, 2 * FLIP_INTERVAL));
    for (const program of programs) program.checkAlive();
    const delays = flipDelays(source, shown.slice(WARM_UP_FLIPS));
    if (delays.length === 0) throw new Error('the picture stopped');
    return { median: median(delays), worst: Math.max(...delays) };
  });
}

async function mirrorByTackcast(from: string, to: string, defer: Defer): Promise<Child[]> {
  try {
    requireKioskBrowser();
  } catch (error) {
    throw new Unavailable((error as Error).message);
  }
  const { receiver, port, run } = await startRig(defer, { screen: from, kioskOn: to });
  return [receiver, run('send', 'screen', '--to', `127.0.0.1:${port}`, '--fps', String(FPS), '--no-audio')];
}

/** Over TCP, with every buffer that either program lets one turn off turned off. */
async function mirrorByFfplay(from: string, to: string, defer: Defer): Promise<Child[]> {
  const server = createServer({ noDelay: true }).listen(0, '127.0.0.1');
  defer(() => server.close());
  await once(server, 'listening');
  const url = `tcp://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const decode = '-fflags nobuffer -flags low_delay -probesize 32 -analyzeduration 0 -threads 1';
  // With no times to keep to, each frame is shown as soon as it is decoded.
  const show = '-sync ext -framedrop -vf setpts=0 -f flv';
  const player = playOn(to, [...`${decode} ${show}`.split(' '), url], defer);
  const [socket] = (await Promise.race([once(server, 'connection'), player.closed.then(player.checkAlive)])) as [
    Socket,
  ];
  defer(() => socket.destroy());
  socket.on('error', () => {});

  const grab = `-v error -probesize 32 -f x11grab -draw_mouse 0 -framerate ${FPS} -video_size ${SCREEN_SIZE} -i ${from}`;
  const encode = `-c:v libx264 -preset ultrafast -tune zerolatency -pix_fmt yuv420p -g ${FPS} -flush_packets 1 -f flv -`;
  const sender = startChild('ffmpeg', requireProgram('ffmpeg'), `${grab} ${encode}`.split(' '), defer, {
    onOutput: (data) => socket.write(data),
  });
  return [player, sender];
}
