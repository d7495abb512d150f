// Copies a file to another machine. Both ends take the PIN from $TACKCAST_PIN.
//   node file-transfer.js receive FILE HOST PORT    HOST is the address to listen on; port 0 takes a free one
//   node file-transfer.js send FILE HOST PORT
import { once } from 'node:events';
import { open, rm } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { finished, pipeline } from 'node:stream/promises';
import { connect, listen, type TackStream, TransportError } from 'tackcast/transport';

interface Place {
  host: string;
  port: number;
  pin: string;
}

async function receive(path: string, place: Place): Promise<void> {
  const file = await open(path, 'wx');
  let first: TackStream | undefined;
  try {
    const server = await listen(place, (stream: TackStream) => {
      if (first) stream.destroy();
      first ??= stream;
    });
    console.log(`Listening on port ${server.port}.`);
    const [stream] = (await once(server, 'stream')) as [TackStream];
    await pipeline(stream, file.createWriteStream());
    // The transport's acknowledgments say that the bytes arrived. Only this says that they were written.
    await finished(stream.end(`Saved ${stream.stats().bytesReceived} bytes.`));
    await server.close();
  } catch (error) {
    await file.close();
    await rm(path);
    throw error;
  }
}

async function send(path: string, place: Place): Promise<void> {
  const file = await open(path);
  const stream = await connect(place);
  // Back-pressure holds the reading to the pace of the link, so a file of any size takes little memory.
  const [answer] = await Promise.all([text(stream), pipeline(file.createReadStream(), stream)]);
  console.log(answer);
}

const [role, path, host, port] = process.argv.slice(2);
const pin = process.env.TACKCAST_PIN;
if ((role !== 'send' && role !== 'receive') || !path || !host || !port || !pin) {
  console.error('Usage: TACKCAST_PIN=DIGITS node file-transfer.js send|receive FILE HOST PORT');
  process.exit(2);
}
await (role === 'send' ? send : receive)(path, { host, port: Number(port), pin }).catch((error: Error) => {
  console.error(error instanceof TransportError ? `${error.code}: ${error.message}` : error.message);
  process.exit(1);
});
