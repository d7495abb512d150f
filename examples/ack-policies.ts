// Sends the same bytes under each ACK policy, and counts what comes back: node ack-policies.js [POLICY...]
import { once } from 'node:events';
import { connect, listen, type TackStream, type TransportStats } from 'tackcast/transport';

const [host, pin] = ['127.0.0.1', '482913'];
const PAYLOAD = Buffer.alloc(8_000_000);

// A server that only reads must still end its own direction, or the connection stays open.
const server = await listen({ host, port: 0, pin }, (stream: TackStream) => stream.resume().end());

async function transfer(ack: string): Promise<TransportStats> {
  const stream = await connect({ host, port: server.port, pin, ack });
  await once(stream.resume().end(PAYLOAD), 'close');
  return stream.stats();
}

const policies = process.argv.length > 2 ? process.argv.slice(2) : ['tack', 'every:2', 'every:10'];
for (const ack of policies) {
  const { bytesDelivered, dataPackets, feedbackPackets } = await transfer(ack);
  console.log(`${ack}: ${bytesDelivered} bytes in ${dataPackets} packets, with ${feedbackPackets} ACKs`);
}
await server.close();
