// A server that sends back what it gets, and a client that tries it: node echo.js [TEXT]
import { text } from 'node:stream/consumers';
import { connect, listen, type TackStream } from 'tackcast/transport';

const [host, pin] = ['127.0.0.1', '482913'];

const server = await listen({ host, port: 0, pin }, (stream: TackStream) => stream.pipe(stream));
const stream = await connect({ host, port: server.port, pin });
stream.once('close', () => server.close());

// This closes one direction only, so the answer can still come.
stream.end(process.argv[2] ?? 'there and back');
console.log(await text(stream));
