import { SocketAddress } from 'node:net';
import { networkInterfaces } from 'node:os';
import { loadFunction, pointerTo } from '../../base/ffi.ts';
import type { Address } from '../../base/units.ts';

/** libuv reads up to 32 datagrams a turn, each followed by a batch: about 3 ms of work before a TACK can leave. */
const BATCH = 16;
/** More than any packet of ours, so a datagram that was cut short is never mistaken for one. */
const SLOT_BYTES = 2048;
const MSG_DONTWAIT = 0x40;
const AF_INET = 2;
/** `struct mmsghdr`, `struct iovec` and `struct sockaddr_in6` on 64-bit Linux. */
const Header = { bytes: 64, name: 0, nameLength: 8, iov: 16, iovLength: 24, length: 56 } as const;
const IOVEC_BYTES = 16;
const NAME_BYTES = 28;

/** Passes on the datagrams that are waiting. Each is valid only during its call. */
export type BatchReader = (onDatagram: (datagram: Buffer, from: Address) => void) => void;

/** Reads a socket with `recvmmsg`, at under half of what `dgram` spends on a packet. Undefined where it cannot. */
export function batchReaderFor(descriptor: number): BatchReader | undefined {
  if (descriptor < 0 || process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  const recvmmsg = loadFunction(null, 'int recvmmsg(int, void *, unsigned int, int, void *)');
  if (!recvmmsg) return undefined;

  // One allocation, so that everything the headers point to lives as long as they do.
  const iovecs = BATCH * Header.bytes;
  const names = iovecs + BATCH * IOVEC_BYTES;
  const slots = names + BATCH * NAME_BYTES;
  const memory = Buffer.alloc(slots + BATCH * SLOT_BYTES);
  const point = (at: number, to: number): number => memory.writeBigUInt64LE(pointerTo(memory) + BigInt(to), at);
  for (let index = 0; index < BATCH; index++) {
    const header = index * Header.bytes;
    const iovec = iovecs + index * IOVEC_BYTES;
    point(header + Header.name, names + index * NAME_BYTES);
    memory.writeUInt32LE(NAME_BYTES, header + Header.nameLength);
    point(header + Header.iov, iovec);
    memory.writeUInt32LE(1, header + Header.iovLength);
    point(iovec, slots + index * SLOT_BYTES);
    memory.writeUInt32LE(SLOT_BYTES, iovec + 8);
  }

  const lastName = Buffer.alloc(NAME_BYTES);
  let from: Address = { address: '', port: 0 };
  return (onDatagram) => {
    const count = recvmmsg(descriptor, memory, BATCH, MSG_DONTWAIT, null);
    for (let index = 0; index < count; index++) {
      const name = names + index * NAME_BYTES;
      if (lastName.compare(memory, name, name + NAME_BYTES) !== 0) {
        memory.copy(lastName, 0, name);
        from = readAddress(lastName);
      }
      const slot = slots + index * SLOT_BYTES;
      onDatagram(memory.subarray(slot, slot + memory.readUInt32LE(index * Header.bytes + Header.length)), from);
    }
  };
}

/** A `sockaddr`, spelled as `dgram` spells it. */
function readAddress(name: Buffer): Address {
  const port = name.readUInt16BE(2);
  if (name.readUInt16LE(0) === AF_INET) return { address: name.subarray(4, 8).join('.'), port };
  const { address } = new SocketAddress({
    family: 'ipv6',
    address: name.toString('hex', 8, 24).replace(/.{4}(?!$)/g, '$&:'),
  });
  const scope = name.readUInt32LE(24);
  if (scope === 0) return { address, port };
  const [zone] = Object.entries(networkInterfaces()).find(([, infos]) =>
    infos?.some(({ scopeid }) => scopeid === scope),
  ) ?? [scope];
  return { address: `${address}%${zone}`, port };
}
