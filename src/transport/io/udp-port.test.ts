import { expect, onTestFinished, test, vi } from 'vitest';
import { seededBytes } from '../testing/random.ts';
import { UdpPort } from './udp-port.ts';

test.each([
  ['127.0.0.1', '127.0.0.1', '127.0.0.1'],
  ['::1', '::1', '::1'],
  ['::ffff:127.0.0.1', '127.0.0.1', '::ffff:127.0.0.1'],
])(
  'a port on %s gets batches from two senders on %s as single packets, in order, from %s',
  async (bound, source, seenAs) => {
    const [port, ...senders] = await Promise.all([bound, source, source].map((address) => UdpPort.bind(0, address)));
    onTestFinished(async () => void (await Promise.all([port!, ...senders].map((each) => each.close()))));
    const got: string[] = [];
    port!.onDatagram = (datagram, from) => got.push(`${from.address} ${from.port} ${datagram.toString('hex')}`);

    const expected: string[] = [];
    // A lone packet larger than the batch before it must not be cut.
    for (const [round, [bytes, packetBytes]] of [
      [3950, 100],
      [2500, 200],
      [900, 900],
      [30, 30],
    ].entries()) {
      const [sender, batch] = [senders[round % 2]!, seededBytes(bytes!, round)];
      sender.send(batch, { address: source, port: port!.address.port }, packetBytes);
      for (let at = 0; at < bytes!; at += packetBytes!)
        expected.push(`${seenAs} ${sender.address.port} ${batch.toString('hex', at, at + packetBytes!)}`);
    }
    await vi.waitUntil(() => got.length >= expected.length);
    expect(got).toEqual(expected);
  },
);
