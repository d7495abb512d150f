import { beforeAll, describe, expect, test } from 'vitest';
import type { Address } from '../../base/units.ts';
import { Connection } from '../connection.ts';
import { PeerPath } from '../peer-path.ts';
import { seededRandom } from '../testing/random.ts';
import { PATH_TOKEN_BYTES } from '../wire/feedback-frames.ts';
import { decodeHandshake, encodeHandshake, type Hello } from '../wire/handshake-messages.ts';
import type { Agreement } from './agreement.ts';
import { Dialer } from './dialer.ts';
import { Gate } from './gate.ts';
import { GuessLimiter, networkOf } from './guess-limiter.ts';
import { createOffer, type OfferOptions } from './offer.ts';
import { loadPake } from './pake.ts';

const PIN = '482913';
const SECRET = 'a long random secret';
const HOME: Address = { address: '192.0.2.1', port: 5000 };
const HOUR = 3_600_000;
type Tamper = (datagram: Buffer, toServer: boolean) => Buffer | undefined;

beforeAll(loadPake);

function sendOne(connection: Connection, now: number): Buffer | undefined {
  const out = Buffer.alloc(1472);
  const size = connection.transmit(out, 0, now);
  return size ? out.subarray(0, size) : undefined;
}

/** A gate, and clients that dial it on a virtual clock. */
class Bench {
  now = 50_000;
  readonly gate = new Gate(
    PIN,
    createOffer({}),
    () => false,
    (identity) => (identity === 'laptop' ? SECRET : undefined),
  );

  dial(options: OfferOptions & { pin?: string; from?: Address; tamper?: Tamper } = {}) {
    const { pin = PIN, from = HOME, tamper = (datagram) => datagram } = options;
    const dialer = new Dialer({ pin, offer: createOffer(options), largestPacket: 1200, target: 'tv' }, this.now);
    const sent: Buffer[] = [];
    let agreement: Agreement | undefined;
    let server: Connection | undefined;
    while (!dialer.connection && !dialer.error) {
      this.now = Math.max(this.now, dialer.wakeAt) + 1;
      const original = dialer.transmit(this.now);
      if (original) sent.push(original);
      const datagram = original && tamper(Buffer.from(original), true);
      const result = datagram && this.gate.receive(datagram, from, this.now);
      if (result?.type === 'admit') {
        agreement = result.agreement;
        server = new Connection({ ...agreement, largestPacket: 1200 }, this.now);
      }
      if (!result) continue;
      server?.confirm();
      const reply = tamper(result.type === 'reply' ? result.datagram : sendOne(server!, this.now)!, false);
      if (reply) dialer.receive(reply, this.now);
    }
    return {
      code: dialer.error?.code,
      message: dialer.error?.message,
      client: dialer.connection,
      server,
      agreement,
      sent,
    };
  }
}

describe('the handshake', () => {
  test('admits the right PIN, agrees the ACK policy, and makes fresh keys for each direction', () => {
    const bench = new Bench();
    const [first, second] = [bench.dial({ ack: 'tack-paper' }), bench.dial()];
    expect(first.agreement?.own).toMatchObject({ ack: 'tack-paper', ackParameters: { beta: 4, packets: 2, floor: 0 } });
    const keys = [first, second].flatMap(({ agreement }) => Object.values(agreement!.keys));
    expect(new Set(keys.map((key) => key.toString('hex'))).size).toBe(4);
    expect(Buffer.concat(first.sent).includes(PIN)).toBe(false);
  });

  test('refuses a wrong PIN, and the client tries it only once', () => {
    const { code, server, sent } = new Bench().dial({ pin: '482914' });
    expect([code, server, sent.length]).toEqual(['WRONG_PIN', undefined, 2]);
  });

  test('gets through 30% loss each way, and its repeats cost no guesses', () => {
    const bench = new Bench();
    const random = seededRandom(3);
    for (let round = 0; round < 40; round++) {
      expect(bench.dial({ tamper: (datagram) => (random() < 0.3 ? undefined : datagram) }).code).toBeUndefined();
    }
  });

  test('names firewalls and client isolation when nothing answers', () => {
    const bench = new Bench();
    expect(bench.dial({ tamper: () => undefined }).message).toMatch(/firewall.*client isolation/);
    expect(bench.now - 50_000).toBeLessThan(3100);
  });

  test.each([true, false])('fails if an offer is altered on the way (to the server: %s)', (direction) => {
    const tamper: Tamper = (datagram, toServer) => {
      const floor = datagram.indexOf(Buffer.from([4, 3, 0xa0, 0x9c, 1]));
      if (toServer === direction && floor >= 0) datagram[floor + 2]! ^= 1;
      return datagram;
    };
    expect(new Bench().dial({ tamper })).toMatchObject({ code: 'NO_ANSWER', server: undefined });
  });

  test('refuses another wire version by name', () => {
    const tamper: Tamper = (datagram, toServer) => (toServer ? datagram.fill(2, 1, 2) : datagram);
    expect(new Bench().dial({ tamper })).toMatchObject({
      code: 'INCOMPATIBLE',
      message: expect.stringContaining('version'),
    });
  });

  test('gives an address fewer bytes than it sent, and no guess, until it echoes its own cookie', () => {
    const bench = new Bench();
    const [bare, withCookie] = bench.dial().sent as [Buffer, Buffer];
    for (let port = 1; port <= 50; port++) {
      for (const hello of [bare, withCookie]) {
        const result = bench.gate.receive(hello, { ...HOME, port }, bench.now);
        expect(result?.type === 'reply' && result.datagram.length).toBe(30);
      }
    }
    expect(bench.dial().code).toBeUndefined();
  });

  test('takes a cookie only from the address, and with the HELLO, that it was made for', () => {
    const bench = new Bench();
    const [hello, other] = [bench.dial(), bench.dial()].map(({ sent }) => decodeHandshake(sent[1]!)) as [Hello, Hello];
    const answer = (message: Hello, from: Address) => {
      const result = bench.gate.receive(encodeHandshake(message), from, bench.now);
      return result?.type === 'reply' ? decodeHandshake(result.datagram)?.type : undefined;
    };
    expect(answer(hello, HOME)).not.toBe('retry');
    expect(answer(hello, { ...HOME, address: '192.0.2.2' })).toBe('retry');
    expect(answer({ ...hello, nonce: other.nonce }, HOME)).toBe('retry');
    expect(answer({ ...hello, pake: other.pake }, HOME)).toBe('retry');
  });

  test('admits nobody and charges nothing for a recording played back, now or later', () => {
    const bench = new Bench();
    const { sent } = bench.dial();
    for (let second = 0; second < 60; second++) {
      bench.now += 1000;
      for (const datagram of sent) {
        const result = bench.gate.receive(datagram, HOME, bench.now);
        expect(result?.type).not.toBe('admit');
        if (result?.type === 'reply') expect(result.datagram).toHaveLength(30);
      }
    }
  });
});

describe('guesses', () => {
  test('run out after five from one address, for an hour, and other addresses are unaffected', () => {
    const bench = new Bench();
    for (let guess = 0; guess < 5; guess++) expect(bench.dial({ pin: `00000${guess}` }).code).toBe('WRONG_PIN');
    expect(bench.dial().code).toBe('TOO_MANY_GUESSES');
    expect(bench.dial({ from: { address: '192.0.2.2', port: 1 } }).code).toBeUndefined();
    bench.now += HOUR;
    expect(bench.dial().code).toBeUndefined();
  });

  test('pause pairing after thirty in all, until it is resumed', () => {
    const bench = new Bench();
    for (let host = 0; host < 30; host++) {
      expect(bench.dial({ pin: '000000', from: { address: `198.51.100.${host}`, port: 1 } }).code).toBe('WRONG_PIN');
    }
    bench.now += 24 * HOUR;
    expect(bench.dial().code).toBe('PAIRING_PAUSED');
    bench.gate.guesses.reset();
    expect(bench.dial().code).toBeUndefined();
  });

  test('stop at thirty even when all are made at once, until one turns out to be right', () => {
    const limiter = new GuessLimiter();
    const guesses = Array.from({ length: 30 }, (_, host) => limiter.charge(`198.51.100.${host}`, 0));
    expect(limiter.check(HOME.address, 0)).toBe('wait');
    limiter.refund(guesses[0]!);
    expect(limiter.check(HOME.address, 0)).toBe('allow');
  });

  test('are counted per /64, and an IPv4 address is the same when mapped', () => {
    expect(networkOf('2001:db8:0:1::5')).toBe(networkOf('2001:0db8::1:a:b:c:d'));
    expect(networkOf('2001:db8:0:1::5')).not.toBe(networkOf('2001:db8:0:2::5'));
    expect(networkOf('::ffff:192.0.2.1')).toBe('192.0.2.1');
  });
});

describe('a client that changes address', () => {
  const AWAY: Address = { address: '192.0.2.99', port: 6000 };
  function moved() {
    const bench = new Bench();
    const { client, server } = bench.dial();
    const route = new PeerPath(server!, HOME);
    client!.write(Buffer.from('hello'));
    const packet = sendOne(client!, bench.now)!;
    return {
      client: client!,
      server: server!,
      route,
      packet,
      now: bench.now,
      challenge: route.receive(packet, AWAY, bench.now)!,
    };
  }

  test('is followed once it answers a challenge there', () => {
    const { client, route, packet, challenge, now } = moved();
    expect(challenge.length).toBeLessThanOrEqual(packet.length);
    expect(route.peer).toEqual(HOME);
    client.receive(challenge, now);
    route.receive(sendOne(client, now)!, AWAY, now);
    expect(route.peer).toEqual(AWAY);
  });

  test('is not followed when it echoes some other token', () => {
    const { client, server, route, now } = moved();
    client.receive(server.challengePath(Buffer.alloc(PATH_TOKEN_BYTES), now), now);
    route.receive(sendOne(client, now)!, AWAY, now);
    expect(server.pathResponse).toBeDefined();
    expect(route.peer).toEqual(HOME);
  });

  test('cannot be faked by replaying its packets from elsewhere', () => {
    const { route, packet, now } = moved();
    expect(route.receive(packet, AWAY, now + 100)).toBeUndefined();
    expect(route.peer).toEqual(HOME);
  });
});

describe('a remembered device', () => {
  test('gets in by its secret and not by the PIN, and an identity that is not known is told so', () => {
    const bench = new Bench();
    expect(bench.dial({ identity: 'laptop', pin: SECRET }).agreement?.peer.identity).toBe('laptop');
    const tries = [{ identity: 'laptop' }, { pin: SECRET }, { identity: 'other' }, { identity: '' }];
    expect(tries.map((each) => bench.dial(each).code)).toEqual([
      'WRONG_PIN',
      'WRONG_PIN',
      'UNKNOWN_IDENTITY',
      'UNKNOWN_IDENTITY',
    ]);
  });

  test('starts no more than 50 logins a second from one address, and the next is only held up', () => {
    const bench = new Bench();
    const start = bench.now;
    const login = (from?: Address) => bench.dial({ identity: 'laptop', pin: SECRET, ...(from && { from }) }).code;
    for (let count = 0; count < 50; count++) login();
    expect([login({ address: '192.0.2.9', port: 1 }), bench.now - start < 500]).toEqual([undefined, true]);
    expect([login(), bench.now - start > 1000]).toEqual([undefined, true]);
  });

  test('uses up no guesses, and gets in while pairing is paused', () => {
    const bench = new Bench();
    for (let attempt = 0; attempt < 12; attempt++)
      bench.dial({ identity: attempt % 2 ? 'laptop' : 'other', pin: 'wrong' });
    expect(bench.dial().code).toBeUndefined();
    for (let guess = 0; guess < 30; guess++) bench.gate.guesses.charge(`198.51.100.${guess}`, 0);
    expect([bench.dial().code, bench.dial({ identity: 'laptop', pin: SECRET }).code]).toEqual([
      'PAIRING_PAUSED',
      undefined,
    ]);
  });
});
