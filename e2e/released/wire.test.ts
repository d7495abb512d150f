import { EventEmitter } from 'node:events';
import { describe, expect, test } from 'vitest';
import { srtpFor, tcpKey } from '../../src/carriers/keys.ts';
import { RecordReader } from '../../src/carriers/tcp/records.ts';
import { decodeAudio, encodeAudio } from '../../src/protocol/audio-messages.ts';
import { Channel, ChunkReader } from '../../src/protocol/chunks.ts';
import { decodeControl, encodeControl } from '../../src/protocol/control-messages.ts';
import { MessageReader } from '../../src/protocol/message-reader.ts';
import { encodeVideoMessage, VideoMessageReader } from '../../src/protocol/video-messages.ts';
import { deriveKeys, exportKey } from '../../src/transport/handshake/agreement.ts';
import { decodeOffer } from '../../src/transport/handshake/offer.ts';
import { Reader, Writer } from '../../src/transport/wire/codec.ts';
import { readFeedbackFrame, writeFeedbackFrame } from '../../src/transport/wire/feedback-frames.ts';
import { decodeHandshake, encodeHandshake } from '../../src/transport/wire/handshake-messages.ts';
import { connectionIdOf, PacketKind, PacketSealer } from '../../src/transport/wire/packet.ts';
import { readStreamFrame } from '../../src/transport/wire/stream-frames.ts';
import { released } from './fixtures.ts';

/** Takes a capture apart with today's code. */
function dissect(carrier: string) {
  const capture = released(`wire-${carrier}.json`);
  const datagrams = capture.datagrams.map((line) => ({
    forward: line[0] === '>',
    bytes: Buffer.from(line.slice(1), 'base64'),
  }));
  const handshakes = datagrams
    .filter(({ bytes }) => bytes[0] <= 5)
    .map(({ bytes }) => ({ bytes, message: decodeHandshake(bytes) }));
  const last = (type) => handshakes.findLast(({ message }) => message.type === type).message;
  const keys = deriveKeys(Buffer.from(capture.sessionKey, 'hex'), last('hello'), last('challenge'));
  const feedback: Buffer[] = [];

  const streamOf = (forward: boolean) => {
    const opener = new PacketSealer(last('challenge').id, forward ? keys.server : keys.client);
    const stream = Buffer.alloc(100_000);
    let length = 0;
    for (const { bytes } of datagrams.filter(
      (each) => each.forward === forward && connectionIdOf(each.bytes) !== undefined,
    )) {
      const { kind, frames } = opener.open(bytes)!;
      const rest = Buffer.from(frames.rest());
      if (kind === PacketKind.feedback) feedback.push(rest);
      for (const reader = new Reader(rest); kind === PacketKind.stream && reader.remaining > 0; ) {
        const frame = readStreamFrame(reader);
        if (frame.type === 'data') length = Math.max(length, frame.offset32 + frame.bytes.copy(stream, frame.offset32));
      }
    }
    return stream.subarray(0, length);
  };
  const [there, back] = [streamOf(true), streamOf(false)];
  const stream = { exportKey: (label, length) => exportKey(keys.exporter, label, length) };
  return { capture, datagrams, handshakes, last, keys, feedback, there, back, stream };
}

function eventsIn(bytes: Buffer) {
  const events: Record<string, object[]> = {};
  const emitter = Object.assign(new EventEmitter(), { emit: (type, body) => (events[type] ??= []).push(body) > 0 });
  new MessageReader(emitter).push(bytes);
  return events;
}

const indexesOf = ({ video }) => video.flatMap(({ frame }) => (frame ? [frame.index] : []));

describe.each(['tack', 'tcp', 'rtp'])('the release’s projection over %s', (carrier) => {
  test('has a handshake that gives the same keys, and is written the same', () => {
    const { handshakes, last, keys } = dissect(carrier);
    expect(keys.confirmation).toEqual(last('finish').confirmation);
    expect(decodeOffer(last('hello').offer)).toMatchObject({ ack: 'tack' });
    for (const { bytes, message } of handshakes) expect(encodeHandshake(message)).toEqual(bytes);
  });

  test('has feedback that is written the same', () => {
    const { feedback } = dissect(carrier);
    expect(feedback.length).toBeGreaterThan(5);
    for (const bytes of feedback) {
      const out = new Writer(Buffer.alloc(1500));
      for (const reader = new Reader(bytes); reader.remaining > 0; ) writeFeedbackFrame(out, readFeedbackFrame(reader));
      expect(out.written()).toEqual(bytes);
    }
  });

  test('has messages that lose nothing when they are read and written again', () => {
    const { there, back } = dissect(carrier);
    const video = new VideoMessageReader();
    for (const { channel, body } of [there, back].flatMap((bytes) => [...new ChunkReader().push(bytes)])) {
      if (channel === Channel.video) expect(encodeVideoMessage(video.read(body)!)).toEqual(body);
      if (channel === Channel.audio) expect(encodeAudio(decodeAudio(body)!)).toEqual(body);
      if (channel !== Channel.control) continue;
      const { type, body: fields } = decodeControl(body)!;
      expect(JSON.parse(String(encodeControl(type, fields)))).toEqual(JSON.parse(String(body)));
    }
    expect(eventsIn(there).project).toMatchObject([{ width: 64, height: 64, fps: 10, sound: true }]);
    expect(eventsIn(back).summary).toMatchObject([{ summary: { transport: carrier, frames: { played: 5 } } }]);
  });
});

test('its frames are read from TACK', () => {
  expect(indexesOf(eventsIn(dissect('tack').there))).toEqual([0, 1, 2, 3, 4]);
});

test('its frames are read from TCP’s records', () => {
  const { capture, back, stream } = dissect('tcp');
  const token = Buffer.from(eventsIn(back).carrierReady[0].token, 'hex');
  const records = new RecordReader(token, tcpKey(stream, token)).push(Buffer.from(capture.tcp, 'base64'));
  expect(indexesOf(eventsIn(Buffer.concat(records)))).toEqual([0, 1, 2, 3, 4]);
});

test('its frames and its sound are read from SRTP', async () => {
  const { datagrams, back, stream } = dissect('rtp');
  const { video, audio } = await srtpFor(stream, Buffer.from(eventsIn(back).carrierReady[0].token, 'hex'));
  const packets = datagrams.filter(({ bytes }) => bytes[0] === 0x90).map(({ bytes }) => bytes);
  const frames = packets.flatMap((bytes) => video.open(bytes, 0) ?? []);
  expect(frames.filter(({ last }) => last).map(({ frame }) => frame.index)).toEqual([0, 1, 2, 3, 4]);
  expect(packets.filter((bytes) => audio.open(bytes, 0))).toHaveLength(packets.length - frames.length);
});
