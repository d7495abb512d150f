import { deepStrictEqual, equal, ok } from 'node:assert/strict';
import { CONTROLLER_NAMES } from '../../src/transport/congestion/controllers.ts';
import { Connection } from '../../src/transport/connection.ts';
import { TransportError } from '../../src/transport/errors.ts';
import { Dialer } from '../../src/transport/handshake/dialer.ts';
import { Gate } from '../../src/transport/handshake/gate.ts';
import { createOffer, decodeOffer, encodeOffer, type Offer } from '../../src/transport/handshake/offer.ts';
import { loadPake } from '../../src/transport/handshake/pake.ts';
import { ACK_POLICY_FORMS } from '../../src/transport/schemes.ts';
import { Reader, Writer } from '../../src/transport/wire/codec.ts';
import { type FeedbackFrame, readFeedbackFrame, writeFeedbackFrame } from '../../src/transport/wire/feedback-frames.ts';
import {
  decodeHandshake,
  encodeHandshake,
  type HandshakeMessage,
} from '../../src/transport/wire/handshake-messages.ts';
import { MAX_PACKET_BYTES, PACKET_OVERHEAD, PacketKind, PacketSealer } from '../../src/transport/wire/packet.ts';
import { readStreamFrame, writeFrequency } from '../../src/transport/wire/stream-frames.ts';
import { writeTarrRequest } from '../../src/transport/wire/tarr-option.ts';
import type { Dice } from './testing/dice.ts';
import { fuzz } from './testing/fuzz.ts';
import { EXTREME_INTEGERS, mutateBytes, mutateFields, mutateText } from './testing/mutate.ts';
import { assertAtMost, assertPlain, assertPrintable, orRefused, REFUSED } from './testing/oracle.ts';

await loadPake();

const KEY = Buffer.alloc(32, 1);
const KEYS = { send: KEY, receive: KEY };
const LARGEST = MAX_PACKET_BYTES.ipv4;
const POLICIES = ACK_POLICY_FORMS.map((form) => form.replace(/:.*/, ':8'));
const [echo, range] = [{ stamp: 5, delay: 1 }, (start: number) => ({ start, end: start + 3 })];
const FEEDBACK: FeedbackFrame[] = [
  {
    type: 'tack',
    tack: {
      ...{ trigger: 'loss', largest: 9, settled: 7, delivered: 100, limit: 9000, lostPackets: 1, highest: 900 },
      ...{ frequencySequence: 1, lastProbe: 2, lastLarge: 3, timing: { newest: echo, quickest: echo } },
      ...{ rate: { kind: 'train', rate: 500 }, gaps: [range(100), range(200)], lost: [range(4)] },
    },
  },
  { type: 'ack', ack: { delivered: 100, limit: 9000, blocks: [range(300), range(200)], lastProbe: 1, lastPing: 2 } },
  { type: 'close', reason: 'done' },
  { type: 'pathChallenge', token: Buffer.alloc(8, 2) },
  { type: 'pathResponse', token: Buffer.alloc(8, 3) },
];

function written(write: (out: Writer) => unknown) {
  const out = new Writer(Buffer.allocUnsafe(4096));
  write(out);
  return out.written();
}

function readAll<T>(reader: Reader, read: (reader: Reader) => T) {
  const frames: T[] = [];
  while (reader.remaining > 0) frames.push(read(reader));
  return frames;
}

const writeFeedback = (frames: FeedbackFrame[]) =>
  written((out) => frames.map((each) => writeFeedbackFrame(out, each)));

function streamFrame(dice: Dice) {
  const request = mutateFields(dice, { interval: 20, packets: 2, gaps: 4, rttMin: 3 });
  return written(
    dice.pick<(out: Writer) => unknown>([
      (out) => writeFrequency(out, 1 + dice.size(1000), request),
      (out) => writeTarrRequest(out, dice.size(128)),
      (out) => out.u8(1 + dice.below(3)),
      (out) =>
        out
          .u8(8 + dice.below(8))
          .u32(dice.size(2 ** 20))
          .bytes(dice.bytes(dice.size(40))),
    ]),
  );
}

function seal(sealer: PacketSealer, kind: PacketKind, frames: Buffer, now: number) {
  const out = Buffer.allocUnsafe(LARGEST);
  const writer = sealer.begin(out, 0).bytes(frames.subarray(0, LARGEST - PACKET_OVERHEAD));
  return out.subarray(0, sealer.seal(kind, writer, 0, now));
}

fuzz('stream frames', 300, (dice) => {
  const bytes = mutateBytes(dice, Buffer.concat(dice.some(3, () => streamFrame(dice))));
  const frames = orRefused(TransportError, () => readAll(new Reader(bytes), readStreamFrame));
  if (frames === REFUSED) return;
  assertPlain(frames);
  assertAtMost(
    frames.flatMap((frame) => (frame.type === 'data' ? [frame.bytes] : [])),
    bytes.length,
  );
});

fuzz('feedback frames', 300, (dice) => {
  const sent = dice.some(3, () => dice.pick(FEEDBACK));
  deepStrictEqual(readAll(new Reader(writeFeedback(sent)), readFeedbackFrame), sent);
  const bytes = mutateBytes(dice, writeFeedback(mutateFields(dice, sent)));
  const frames = orRefused(TransportError, () => readAll(new Reader(bytes), readFeedbackFrame));
  if (frames === REFUSED) return;
  assertPlain(frames);
  for (const frame of frames) if (frame.type === 'close') assertPrintable(frame.reason);
});

fuzz('sealed packets', 200, (dice) => {
  const origin = dice.pick([0, 2 ** 32 - 1]);
  const [sealer, opener] = [new PacketSealer(7, KEYS, origin), new PacketSealer(7, KEYS, origin)];
  const frames = dice.bytes(dice.size(1400));
  const packet = seal(sealer, dice.pick(Object.values(PacketKind)), frames, 5);
  const altered = mutateBytes(dice, packet);
  if (!altered.equals(packet)) equal(opener.open(altered), undefined);
  deepStrictEqual(opener.open(packet)?.frames.rest(), frames);
  equal(opener.open(packet), undefined);
});

fuzz('handshake messages', 300, (dice) => {
  const [nonce, cookie, offer, pake] = [dice.bytes(12), dice.bytes(16), dice.bytes(dice.size(200)), dice.bytes(96)];
  const sent = dice.pick<HandshakeMessage>([
    { type: 'hello', nonce, cookie, offer, pake },
    { type: 'retry', nonce, cookie },
    { type: 'challenge', nonce, id: 7, offer, pake },
    { type: 'finish', nonce, pake, confirmation: cookie },
    { type: 'refuse', nonce, reason: 'paused' },
  ]);
  deepStrictEqual(decodeHandshake(encodeHandshake(sent)), sent);
  const read = decodeHandshake(mutateBytes(dice, encodeHandshake(sent)));
  if (read && read.type !== 'otherVersion') deepStrictEqual(decodeHandshake(encodeHandshake(read)), read);
});

function mutatedOffer(dice: Dice, offer: Offer) {
  const ack = dice.chance(0.2) ? mutateText(dice, offer.ack).slice(0, 20) : offer.ack;
  const bytes = encodeOffer({ ...mutateFields(dice, offer), ack });
  return dice.chance(0.3) ? mutateBytes(dice, bytes) : bytes;
}

const anyOffer = (dice: Dice, ack = dice.pick(POLICIES), identity?: string) =>
  createOffer({ ack, cc: dice.pick(CONTROLLER_NAMES), receiveWindow: dice.pick([4096, 1 << 20]), identity });

fuzz('offers', 300, (dice) => {
  const sent = anyOffer(dice, undefined, dice.pick([undefined, 'phone']));
  deepStrictEqual(decodeOffer(encodeOffer(sent)), sent);
  const read = decodeOffer(mutatedOffer(dice, sent));
  if (read) deepStrictEqual(decodeOffer(encodeOffer(read)), read);
});

/** Everything that it sends now. Its driver would spin on a wake-up that is not in the future. */
function drain(connection: Connection, now: number) {
  const sent: Buffer[] = [];
  for (;;) {
    const out = Buffer.allocUnsafe(2048);
    const size = connection.transmit(out, 0, now);
    if (size === 0) break;
    ok(size <= LARGEST, `it sent ${size} bytes`);
    ok(sent.push(out.subarray(0, size)) < 2000, 'it sends without end');
  }
  ok(connection.wakeAt(now) > now, `at ${now} it has nothing to send, and asks to wake at ${connection.wakeAt(now)}`);
  return sent;
}

// The login draws its own randomness, so a replay makes the same changes to other keys.
fuzz('a handshake between Gate and Dialer', 16, (dice) => {
  const offer = anyOffer(dice, undefined, dice.pick([undefined, 'phone']));
  const gate = new Gate(
    '1234',
    createOffer({}),
    () => false,
    (name) => (name === 'phone' ? '1234' : undefined),
  );
  const dialer = new Dialer({ pin: '1234', offer, largestPacket: LARGEST, target: 'tv' }, 0);
  const alter = (datagram: Buffer) => {
    const message = decodeHandshake(datagram);
    if (!message || !('offer' in message) || dice.chance(0.5)) return mutateBytes(dice, datagram);
    return encodeHandshake({ ...message, offer: mutatedOffer(dice, offer) });
  };
  const cross = (datagram: Buffer) => [...(dice.chance(0.4) ? dice.some(6, () => alter(datagram)) : []), datagram];
  let server: Connection | undefined;
  for (let now = 0; !dialer.connection && !dialer.error; now = Math.max(now + 1, dialer.wakeAt)) {
    ok(now < 20_000, 'the dialer never gives up');
    const sent = dialer.transmit(now);
    for (const datagram of sent ? cross(sent) : []) {
      const result = gate.receive(datagram, { address: '127.0.0.1', port: 9 }, now);
      if (result?.type === 'reply' && result.datagram[0] !== 3) assertAtMost([result.datagram], datagram.length);
      if (result?.type === 'admit') {
        deepStrictEqual(result.agreement.peer, offer);
        server = new Connection({ ...result.agreement, largestPacket: LARGEST }, now);
      }
      server?.confirm();
      const replies = result?.type === 'reply' ? [result.datagram] : server ? drain(server, now) : [];
      for (const reply of replies.flatMap(cross)) dialer.receive(reply, now);
    }
  }
  if (dialer.connection) deepStrictEqual(dialer.connection.exporter, server?.exporter);
  else ok(dialer.error instanceof TransportError);
});

function forge(dice: Dice, kind: PacketKind, frames: Buffer) {
  if (dice.chance(0.15)) return mutateBytes(dice, frames);
  if (kind === PacketKind.stream) return Buffer.concat([streamFrame(dice), frames]);
  const real = readAll(new Reader(frames), readFeedbackFrame);
  return writeFeedback(mutateFields(dice, dice.chance(0.1) ? [dice.pick(FEEDBACK)] : real));
}

for (const ack of POLICIES) {
  fuzz(`a live connection under ${ack}`, 12, (dice) => {
    const plain = anyOffer(dice, ack);
    // A client chooses the parameters that both ends run with.
    const ackParameters = mutateFields(dice, plain.ackParameters);
    const offer = { ...(decodeOffer(encodeOffer({ ...plain, ackParameters })) ?? plain), idleTimeout: 2000 };
    const origin = dice.pick([0, 0, 2 ** 32 - 20]);
    const options = { id: 7, keys: KEYS, exporter: KEY, own: offer, peer: offer, largestPacket: LARGEST, origin };
    const ends = [0, 1].map(() => ({
      connection: new Connection({ ...options, rtt: dice.pick([0, 2, 300]) }, 0),
      spy: new PacketSealer(7, KEYS, origin),
      forger: new PacketSealer(7, KEYS, origin),
      written: 0,
    }));
    const share = dice.pick([0.02, 0.1, 0.3]);
    let now = 0;
    for (let step = 0; step < 60 && ends.some(({ connection }) => connection.state === 'open'); step++) {
      const [from, to] = [ends[step % 2]!, ends[1 - (step % 2)]!.connection];
      const length = from.connection.wantsData ? dice.size(12_000) : 0;
      from.connection.write(Buffer.alloc(length));
      from.written += length;
      const { bytesDelivered, bytesUnsent, bytesInFlight } = from.connection.stats(now);
      ok(bytesDelivered <= from.written - bytesUnsent, 'it believes that unsent bytes have arrived');
      ok(bytesInFlight >= 0, `it has ${bytesInFlight} bytes in flight`);
      from.connection.read(dice.pick([0, Infinity, Infinity]));
      for (const datagram of drain(from.connection, now)) {
        const { kind, frames } = from.spy.open(datagram)!;
        const [real, faulty] = [frames.rest(), dice.chance(share)];
        const stamp = faulty && dice.chance(0.3) ? dice.pick(EXTREME_INTEGERS) / 1000 : now;
        if (faulty && dice.chance(0.05)) seal(from.forger, kind, real, now);
        const forged = seal(from.forger, kind, faulty ? forge(dice, kind, real) : real, stamp);
        if (!dice.chance(share)) to.receive(forged, now);
      }
      now += dice.pick([0, 0.1, 2, 10, 40]);
    }
    for (const { connection } of ends) {
      assertPlain(connection.stats(now));
      // The peer has gone, and nothing that it said may keep the connection alive.
      for (const later of [100, 1000, 3000, 4000]) drain(connection, now + later);
      equal(connection.state, 'closed');
    }
  });
}
