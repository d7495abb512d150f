import type { Server, Socket } from 'node:net';
import { descriptorOf, loadFunction, type NativeFunction } from '../base/ffi.ts';

const IPPROTO_TCP = 6;
const Option = { info: 11, congestion: 13, notSentLowWater: 25 } as const;
/** Offsets in Linux's `struct tcp_info`. */
const Info = { rtt: 68, retransmissions: 100, segmentsOut: 136, bytes: 144 } as const;

let libc: { get: NativeFunction | undefined; set: NativeFunction | undefined } | undefined;

function functions(): NonNullable<typeof libc> {
  const load = (prototype: string): NativeFunction | undefined =>
    process.platform === 'linux' ? loadFunction(null, prototype) : undefined;
  libc ??= {
    get: load('int getsockopt(int, int, int, void *, void *)'),
    set: load('int setsockopt(int, int, int, const void *, uint32_t)'),
  };
  return libc;
}

function getOption(socket: Socket | Server, option: number, bytes: number): Buffer | undefined {
  const value = Buffer.alloc(bytes);
  const length = Uint32Array.of(bytes);
  return functions().get?.(descriptorOf(socket), IPPROTO_TCP, option, value, length) === 0 && length[0] === bytes
    ? value
    : undefined;
}

function setOption(socket: Socket | Server, option: number, value: Buffer): void {
  functions().set?.(descriptorOf(socket), IPPROTO_TCP, option, value, value.length);
}

/** The socket's congestion controller; undefined where the system does not tell. */
export function controllerOn(socket: Socket | Server): string | undefined {
  return getOption(socket, Option.congestion, 16)?.toString().replace(/\0.*/s, '');
}

export function askForController(socket: Socket | Server, name: string): void {
  setOption(socket, Option.congestion, Buffer.from(name));
}

/** Sets the controller and reads it back. Throws, with the remedy, unless it is now in force. */
export function requireController(socket: Socket | Server, name: string): void {
  askForController(socket, name);
  const actual = controllerOn(socket);
  if (actual === name) return;
  if (actual === undefined)
    throw new Error(
      `TCP's congestion controller cannot be chosen on this system, so tcp-${name} cannot run. Use "tcp".`,
    );
  throw new Error(
    `This system does not allow TCP ${name}. To allow it, run:\n` +
      `sudo modprobe tcp_${name} && sudo sysctl -w net.ipv4.tcp_allowed_congestion_control="$(sysctl -n net.ipv4.tcp_allowed_congestion_control) ${name}"`,
  );
}

/** Keeps unsent data above the kernel, where it can still be dropped. */
export function limitUnsent(socket: Socket, bytes: number): void {
  setOption(socket, Option.notSentLowWater, Buffer.from(Int32Array.of(bytes).buffer));
}

export function tcpInfo(socket: Socket): { rttMs: number; retransmissions: number; packetsSent: number } | undefined {
  const info = getOption(socket, Option.info, Info.bytes);
  const at = (offset: number): number =>
    new Uint32Array(Uint8Array.from(info?.subarray(offset, offset + 4) ?? []).buffer)[0] ?? 0;
  return (
    info && { rttMs: at(Info.rtt) / 1000, retransmissions: at(Info.retransmissions), packetsSent: at(Info.segmentsOut) }
  );
}
