import { constants, openSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import koffi from 'koffi';

const libc = koffi.load(null);
const unshare = libc.func('int unshare(int)');
const setns = libc.func('int setns(int, int)');
const ioctl = libc.func('int ioctl(int, unsigned long, void *)');
const socket = libc.func('int socket(int, int, int)');

const CLONE_NEWNET = 0x40000000;
const AF_INET = 2;
const SOCK_DGRAM = 2;
const Ioctl = { makeTun: 0x400454ca, flags: 0x8914, address: 0x8916, netmask: 0x891c, queueLength: 0x8943 } as const;
const Flag = { up: 1, tunWithNoHeader: 0x1001 } as const;
/** The model has the queue that counts. This one only bridges the emulator's own pauses. */
const DEVICE_QUEUE = 4000;

function check(result: number, doing: string): number {
  if (result < 0) throw new Error(`it may not ${doing} (${getSystemErrorName(-koffi.errno())})`);
  return result;
}

/** A `struct ifreq`: a device's name, then a value. */
function request(device: string, value: ArrayBufferView): Buffer {
  const bytes = Buffer.alloc(40);
  bytes.write(device);
  bytes.set(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), 16);
  return bytes;
}

function socketAddress(address: string): Uint8Array {
  return Uint8Array.of(...new Uint8Array(Uint16Array.of(AF_INET, 0).buffer), ...address.split('.').map(Number));
}

function openTun(): number {
  try {
    return openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK);
  } catch (error) {
    throw new Error(`it may not open /dev/net/tun (${(error as NodeJS.ErrnoException).code})`);
  }
}

/** A new network namespace whose only way out is a TUN device. It lasts as long as this process, or a socket made in it. */
export class Namespace {
  /** Gives the IP packets that the namespace sends, and takes those that it receives. */
  readonly tun: number;
  readonly #handle: number;

  constructor(address: string) {
    check(unshare(CLONE_NEWNET), 'make a network namespace');
    this.#handle = openSync('/proc/thread-self/ns/net', 'r');
    this.tun = openTun();
    check(ioctl(this.tun, Ioctl.makeTun, request('air', Uint16Array.of(Flag.tunWithNoHeader))), 'make a TUN device');
    const control = socket(AF_INET, SOCK_DGRAM, 0);
    const configure = (code: number, device: string, value: ArrayBufferView): number =>
      check(ioctl(control, code, request(device, value)), 'set up a network device');
    configure(Ioctl.address, 'air', socketAddress(address));
    configure(Ioctl.netmask, 'air', socketAddress('255.255.255.0'));
    for (const device of ['air', 'lo']) configure(Ioctl.flags, device, Uint16Array.of(Flag.up));
    // Some kernels allow this only to the real root, and the default of 500 will do.
    ioctl(control, Ioctl.queueLength, request('air', Int32Array.of(DEVICE_QUEUE)));
  }

  /** Sockets that this thread makes from now on belong to this namespace, whichever process then uses them. */
  enter(): void {
    check(setns(this.#handle, CLONE_NEWNET), 'enter a network namespace');
  }
}
