import type { Socket as UdpSocket } from 'node:dgram';
import type { Server, Socket } from 'node:net';
import { TackcastError } from '../../base/errors.ts';
import { descriptorOf, loadFunction } from '../../base/ffi.ts';
import type { Address } from '../../base/units.ts';
import type { Network } from '../../net/network.ts';
import { UdpPort } from '../../transport/io/udp-port.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';
import { EmulatorProcess } from './emulator-process.ts';
import { type Adjustment, HOSTS, type Host, type LinkStats, type RealTimeDriver } from './messages.ts';

const F_DUPFD_CLOEXEC = 1030;

/**
 * An emulated Wi-Fi link, in real time. The sockets of its two hosts are made by the emulator and handed
 * over, so this process stays on the real network, where the user's browser and display are.
 */
export class EmulatedLink {
  readonly driver: RealTimeDriver;
  /** Why the kernel's TCP cannot cross it, if it cannot. */
  readonly whyNoTcp: string | undefined;
  readonly spec: LinkSpec;
  readonly #emulator: EmulatorProcess;

  private constructor(spec: LinkSpec, emulator: EmulatorProcess, whyNoTcp: string | undefined) {
    this.spec = spec;
    this.#emulator = emulator;
    this.whyNoTcp = whyNoTcp;
    this.driver = whyNoTcp === undefined ? 'tun' : 'relay';
  }

  /** With no driver named: TUN where the system allows it, or else the relay. */
  static async start(spec: LinkSpec, driver?: RealTimeDriver): Promise<EmulatedLink> {
    let whyNoTcp = 'the relay driver carries only UDP';
    if (driver !== 'relay') {
      try {
        return new EmulatedLink(spec, await startTun(spec), undefined);
      } catch (error) {
        whyNoTcp = `the TUN driver cannot run here: ${(error as Error).message}`;
        if (driver === 'tun') throw new TackcastError('TUN_UNAVAILABLE', `T${whyNoTcp.slice(1)}.`);
      }
    }
    return new EmulatedLink(spec, await startEmulator([], 'relay', spec), whyNoTcp);
  }

  get gone(): AbortSignal {
    return this.#emulator.gone;
  }

  /** The address for the receiver to bind. */
  get tvAddress(): string {
    return this.driver === 'tun' ? HOSTS.tv : '127.0.0.1';
  }

  networkOf(host: Host): Network {
    if (this.driver === 'relay') return { bindUdp: (port) => UdpPort.bind(port, '127.0.0.1'), tcp: undefined };
    const socket = async <T>(
      kind: 'udp' | 'listen' | 'connect',
      at: Address & { controller?: string | undefined },
    ): Promise<T> => (await this.#emulator.ask('socket', { host, kind, ...at })).handle as T;
    return {
      bindUdp: async (port) => adopt(await socket<UdpSocket>('udp', { address: HOSTS[host], port })),
      tcp: {
        listen: (port, address) => socket<Server>('listen', { address, port }),
        connect: (to, controller) => socket<Socket>('connect', { ...to, controller }),
      },
    };
  }

  /** Where the phone reaches a port of the TV. */
  async expose(port: number): Promise<Address> {
    return (await this.#emulator.ask('expose', { port })).result;
  }

  /** Lets it run empty, and starts its fades and its random numbers again. */
  async restart(seed: number): Promise<void> {
    await this.#emulator.ask('restart', { spec: { ...this.spec, seed } });
  }

  /** Starts its fades and its trace again, under the packets that are on their way. */
  async rewind(): Promise<void> {
    await this.#emulator.ask('rewind', {});
  }

  async adjust(changes: Adjustment): Promise<void> {
    await this.#emulator.ask('adjust', changes);
  }

  /** Since the last restart. */
  async stats(): Promise<LinkStats> {
    return (await this.#emulator.ask('stats', {})).result;
  }

  close(): Promise<void> {
    return this.#emulator.close();
  }
}

async function startEmulator(under: string[], driver: RealTimeDriver, spec: LinkSpec): Promise<EmulatorProcess> {
  const emulator = new EmulatorProcess(under);
  await emulator.ask('start', { driver, spec }).catch(async (error: unknown) => {
    await emulator.close();
    throw error;
  });
  return emulator;
}

/** As root if that is allowed, or else as the root of a user namespace of its own. */
async function startTun(spec: LinkSpec): Promise<EmulatorProcess> {
  if (process.platform !== 'linux') throw new Error('it needs Linux');
  if (process.env.TACKCAST_NO_NATIVE || !loadFunction(null, 'int getpid()'))
    throw new Error('it needs koffi, which is not loaded');
  const unprivileged = (): Promise<EmulatorProcess> =>
    startEmulator(['unshare', '--user', '--map-root-user'], 'tun', spec);
  return process.getuid?.() === 0 ? startEmulator([], 'tun', spec).catch(unprivileged) : unprivileged();
}

/** Node wraps a socket that it is handed in its own way, so the transport takes a copy of the descriptor. */
function adopt(socket: UdpSocket): Promise<UdpPort> {
  const copy = loadFunction(null, 'int fcntl(int, int, int)')?.(descriptorOf(socket), F_DUPFD_CLOEXEC, 0) ?? -1;
  socket.close();
  return UdpPort.adopt(copy);
}
