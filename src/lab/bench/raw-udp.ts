import { BATCH_PACKETS } from '../../transport/io/udp-port.ts';
import type { EmulatedLink } from '../link/link.ts';
import type { OnData } from './streams.ts';
import type { Defer } from './trial-link.ts';

/** Sends datagrams that lie back to back, each `datagramBytes` long. */
export type SendDatagrams = (datagrams: Buffer, datagramBytes: number) => void;

/** Datagrams from the phone to the TV, with no feedback and no repair. */
export async function openRawUdp(link: EmulatedLink, onData: OnData, defer: Defer): Promise<SendDatagrams> {
  const sink = await link.networkOf('tv').bindUdp(0);
  defer(() => sink.close());
  sink.onDatagram = onData;
  const source = await link.networkOf('phone').bindUdp(0);
  defer(() => source.close());
  const to = await link.expose(sink.address.port);
  return (datagrams, datagramBytes) => {
    const batchBytes = BATCH_PACKETS * datagramBytes;
    for (let at = 0; at < datagrams.length; at += batchBytes)
      source.send(datagrams.subarray(at, at + batchBytes), to, datagramBytes);
  };
}
