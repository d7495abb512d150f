import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

const SDP = 'v=0\r\ns=Door\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n';
const PICTURE = '-re -f lavfi -i testsrc2=size=320x180:rate=25 -c:v libx264 -preset ultrafast -tune zerolatency -g 10';

/** An RTSP camera on loopback, until the test ends. It wants `login`, and sends only over TCP. Gives its host and port. */
export async function startCamera(login: string): Promise<string> {
  const clients = new Set<Socket>();
  const watching = new Set<Socket>();
  const server = createServer((client) => {
    clients.add(client);
    client.on('error', () => {}).on('close', () => watching.delete(client));
    client.setEncoding('latin1').on('data', (data: string) => {
      // What is not a request is RTCP.
      const [request, method] = /(OPTIONS|DESCRIBE|SETUP|PLAY|TEARDOWN) rtsp.*?\r\n\r\n/s.exec(data) ?? [];
      if (!request) return;
      const [status, headers, body = ''] = answer(request, login);
      const sequence = /CSeq: \d+/.exec(request);
      client.write(`RTSP/1.0 ${status}\r\n${sequence}\r\n${headers}\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
      if (method === 'PLAY') watching.add(client);
    });
  }).listen(0, '127.0.0.1');
  const rtp = createSocket('udp4', (packet) => {
    const isRtcp = packet[1] === 200;
    const header = Buffer.from([0x24, Number(isRtcp), packet.length >> 8, packet.length & 0xff]);
    for (const client of watching) client.write(Buffer.concat([header, packet]));
  }).bind(0, '127.0.0.1');
  await Promise.all([once(server, 'listening'), once(rtp, 'listening')]);
  const { port } = rtp.address();
  const output = ['-f', 'rtp', `rtp://127.0.0.1:${port}?rtcpport=${port}`];
  const encoder = spawn('ffmpeg', ['-nostdin', ...PICTURE.split(' '), ...output], { stdio: 'ignore' });
  onTestFinished(() => {
    encoder.kill('SIGKILL');
    rtp.close();
    server.close();
    for (const client of clients) client.destroy();
  });
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

function answer(request: string, login: string): [status: string, headers: string, body?: string] {
  if (!request.includes(`Basic ${btoa(login)}`)) return ['401 Unauthorized', 'WWW-Authenticate: Basic realm="door"'];
  if (request.startsWith('DESCRIBE')) return ['200 OK', 'Content-Type: application/sdp', SDP];
  if (!request.startsWith('SETUP')) return ['200 OK', 'Session: 1'];
  if (!request.includes('RTP/AVP/TCP')) return ['461 Unsupported Transport', 'Session: 1'];
  return ['200 OK', 'Session: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1'];
}
