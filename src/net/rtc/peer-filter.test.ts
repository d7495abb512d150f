import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { classes, Message, methods, parseMessage } from 'werift';
import { answerOffer, createConnection } from '../webrtc.ts';

const OFFER = [
  ...['v=0', 'o=- 1 1 IN IP4 127.0.0.1', 's=-', 't=0 0', 'a=group:BUNDLE 0'],
  ...['m=video 9 UDP/TLS/RTP/SAVPF 96', 'c=IN IP4 0.0.0.0', 'a=mid:0', 'a=sendonly', 'a=rtcp-mux', 'a=setup:actpass'],
  ...['a=ice-ufrag:peer', `a=ice-pwd:${'p'.repeat(22)}`, `a=fingerprint:sha-256 ${Array(32).fill('AB').join(':')}`],
  ...['a=rtpmap:96 H264/90000', 'a=fmtp:96 packetization-mode=1', ''],
].join('\r\n');

test('a connection hears nothing from an address until that has sent a check with its password', async () => {
  const connection = createConnection('127.0.0.1', ['H264']);
  const socket = createSocket('udp4');
  onTestFinished(async () => {
    socket.close();
    await connection.close();
  });
  const answer = await answerOffer(connection, OFFER, () => {});
  const field = (pattern: RegExp): string => pattern.exec(answer)?.[1] ?? '';
  const send = (datagram: Buffer): void => socket.send(datagram, Number(field(/ (\d+) typ host/)), '127.0.0.1');
  const check = (password?: string): Message => {
    const message = new Message(methods.BINDING, classes.REQUEST)
      .setAttribute('USERNAME', `${field(/a=ice-ufrag:(\S+)/)}:peer`)
      .setAttribute('PRIORITY', 1);
    if (password) message.addMessageIntegrity(Buffer.from(password));
    send(message.addFingerprint().bytes);
    return message;
  };
  const heard: string[] = [];
  connection.iceTransports[0]?.connection.onData.subscribe((datagram) => void heard.push(String(datagram)));

  check('the last connection’s');
  check();
  send(Buffer.from('before'));
  const right = check(field(/a=ice-pwd:(\S+)/));
  send(Buffer.from('after'));
  const [first] = await once(socket, 'message');
  expect(parseMessage(first)?.transactionIdHex).toBe(right.transactionIdHex);
  await expect.poll(() => heard).toEqual(['after']);
});
