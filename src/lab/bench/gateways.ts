// SRT and RIST, through their own tools: UDP goes into one program, crosses the relay, and leaves another as UDP.
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram } from '../../base/programs.ts';
import type { Millis } from '../../base/units.ts';
import { UdpPort } from '../../transport/io/udp-port.ts';
import type { EmulatedLink } from '../link/link.ts';
import { startChild } from './child.ts';
import type { SendDatagrams } from './raw-udp.ts';
import { Unavailable } from './rounds.ts';
import type { OnData } from './streams.ts';
import type { Defer } from './trial-link.ts';

export type GatewayPeer = 'SRT' | 'RIST';

const HOST = '127.0.0.1';
/** Both hold each packet this long, which leaves 30 ms of the 100 for a frame to cross the link. */
const BUFFER: Millis = 70;
const CONNECT_TIMEOUT: Millis = 8000;
const PROBE_INTERVAL: Millis = 20;
/** Shorter than any datagram of a frame, which is how it is told apart. */
const PROBE = Buffer.alloc(188);

/** `input` is the sender's, `front` the relay's, `listener` the receiver's, and `output` this process's. */
type Ports = Record<'input' | 'front' | 'listener' | 'output', number>;
type CommandLine = [program: string, ...args: string[]];

function srtCommands({ input, front, listener, output }: Ports): CommandLine[] {
  const tool: CommandLine = ['srt-live-transmit', '-q', '-chunk:1316'];
  return [
    [...tool, `srt://${HOST}:${listener}?mode=listener&latency=${BUFFER}`, `udp://${HOST}:${output}`],
    [
      ...tool,
      // A frame comes as one burst, which a default socket buffer may not hold.
      `udp://${HOST}:${input}?rcvbuf=${4 << 20}`,
      `srt://${HOST}:${front}?mode=caller&adapter=${HOST}&latency=${BUFFER}`,
    ],
  ];
}

function ristCommands({ input, front, listener, output }: Ports): CommandLine[] {
  // The defaults suit a buffer of a second: with them, a repair would be asked for too late for this one.
  const tuning = `buffer=${BUFFER}&rtt-min=5&rtt-max=40&reorder-buffer=3&bandwidth=1000000`;
  // The main profile, which needs one port; no statistics; only errors logged.
  const common = ['-p', '1', '-S', '0', '-v', '3'];
  return [
    ['ristreceiver', ...common, '-i', `rist://@${HOST}:${listener}?${tuning}`, '-o', `udp://${HOST}:${output}`],
    ['ristsender', ...common, '-i', `udp://@${HOST}:${input}`, '-o', `rist://${HOST}:${front}?${tuning}`],
  ];
}

const GATEWAYS: Record<GatewayPeer, { debianPackage: string; commands(ports: Ports): CommandLine[] }> = {
  SRT: { debianPackage: 'srt-tools', commands: srtCommands },
  RIST: { debianPackage: 'rist-tools', commands: ristCommands },
};

/** Needs a link on the relay driver. Resolves once a datagram has gone the whole way. */
export async function openGateway(
  peer: GatewayPeer,
  link: EmulatedLink,
  onData: OnData,
  defer: Defer,
): Promise<SendDatagrams> {
  const bind = async (): Promise<UdpPort> => {
    const port = await UdpPort.bind(0, HOST);
    defer(() => port.close());
    return port;
  };
  // The tools cannot report a port that they chose, so two are held for them until the last moment.
  const [source, sink, heldInput, heldListener] = await Promise.all([bind(), bind(), bind(), bind()]);
  const [input, listener] = [heldInput.address, heldListener.address];
  const front = await link.expose(listener.port);
  await Promise.all([heldInput.close(), heldListener.close()]);

  const { debianPackage, commands } = GATEWAYS[peer];
  const ports: Ports = { input: input.port, front: front.port, listener: listener.port, output: sink.address.port };
  const children = commands(ports).map(([name, ...args]) => {
    const program = findProgram(name);
    if (!program) throw new Unavailable(`${name} is not on the PATH (Debian's ${debianPackage} has it)`);
    return startChild(name, program, args, defer);
  });

  let connected = false;
  sink.onDatagram = (datagram) => {
    if (datagram.length === PROBE.length) connected = true;
    else onData(datagram);
  };
  for (const giveUpAt = performance.now() + CONNECT_TIMEOUT; !connected; await sleep(PROBE_INTERVAL)) {
    for (const child of children) child.checkAlive();
    if (performance.now() > giveUpAt) throw new Error(`nothing came through in ${CONNECT_TIMEOUT / 1000} s`);
    source.send(PROBE, input);
  }
  return (datagrams, datagramBytes) => {
    for (let at = 0; at < datagrams.length; at += datagramBytes)
      source.send(datagrams.subarray(at, at + datagramBytes), input);
  };
}
