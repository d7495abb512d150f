import { expect, test } from 'vitest';
import { AB_RUN_GAP, type Login, Room, TIME_TO_BEGIN } from './room.ts';

const LAPTOP = '192.0.2.1';
const PHONE = '192.0.2.2';

function openRoom() {
  let pins = 0;
  const room = new Room(() => `pin ${pins++}`);
  const enter = (login: Partial<Login> = {}) =>
    room.enter({ identity: undefined, reservedPin: false, remoteAddress: LAPTOP, ...login });
  const claim = (login?: Partial<Login>, resume?: string) => room.claim(enter(login), resume);
  /** The phone takes over from the laptop. */
  const takeOver = (ticket?: string) => {
    room.onPlaying(claim(), 'first');
    const newcomer = claim({ remoteAddress: PHONE });
    room.onEnded(false, 0);
    if (ticket) room.issueTicket(newcomer, { identity: ticket, secret: 'secret' });
    room.onPlaying(newcomer, 'second');
  };
  const runTrial = (now: number) => {
    const entrant = claim();
    room.onPlaying(entrant, undefined);
    room.onEnded(true, now);
    room.onReleased(entrant, now);
  };
  return { room, enter, claim, takeOver, runTrial };
}

test('the new PIN is never the old one', () => {
  const pins = ['111111', '111111', '222222'];
  const room = new Room(() => pins.shift()!);
  room.onEnded(false, 0);
  expect(room.pin).toBe('222222');
});

test('a presenter without a ticket keeps its PIN at its own address, until its projection ends', () => {
  const { room, takeOver } = openRoom();
  takeOver();
  expect(room.reservedPin(PHONE)).toBe('pin 0');
  expect(room.reservedPin(LAPTOP)).toBeUndefined();
  room.onEnded(false, 0);
  expect(room.reservedPin(PHONE)).toBeUndefined();
});

test('a presenter with a ticket has no PIN reserved', () => {
  const { room, takeOver } = openRoom();
  takeOver('ticket');
  expect(room.reservedPin(PHONE)).toBeUndefined();
});

test.each([{ identity: 'ticket' }, { reservedPin: true }])('%o is good only for its own projection', (login) => {
  const { room, claim, takeOver } = openRoom();
  takeOver(login.identity);
  expect(room.isExpired(claim(login))).toBe(true);
  expect(room.isExpired(claim(login, 'first'))).toBe(true);
  const back = claim(login, 'second');
  expect(room.isExpired(back)).toBe(false);
  room.onEnded(false, 0);
  expect(room.isExpired(back)).toBe(true);
});

test('a ticket that asks for the slot whenever a turn ends, and never projects, does not last from turn to turn', () => {
  const { room, claim } = openRoom();
  room.issueTicket(claim(), { identity: 'ticket', secret: 'secret' });
  const waiting = claim({ identity: 'ticket' }, 'never begun');
  room.onEnded(false, 0);
  room.onEnded(false, TIME_TO_BEGIN - 1);
  room.poll(false, TIME_TO_BEGIN - 1);
  expect(room.isExpired(waiting)).toBe(false);
  room.poll(false, TIME_TO_BEGIN);
  expect(room.isExpired(waiting)).toBe(true);
  expect(room.isExpired(claim({ identity: 'ticket' }, 'never begun'))).toBe(true);
});

test('whoever took over can come back however long it has presented', () => {
  const { room, claim, takeOver } = openRoom();
  takeOver('ticket');
  room.poll(false, 9 * TIME_TO_BEGIN);
  expect(room.isExpired(claim({ identity: 'ticket' }, 'second'))).toBe(false);
});

test('resuming pairing changes the PIN, and the presenter can still come back', () => {
  const { room, claim } = openRoom();
  room.onPlaying(claim(), 'first');
  room.replacePin();
  expect(room.pin).toBe('pin 1');
  expect(room.reservedPin(LAPTOP)).toBe('pin 0');
  expect(room.isExpired(claim({ reservedPin: true }, 'first'))).toBe(false);
});

test('the presenter’s ticket outlasts any number of others', () => {
  const { room, claim, takeOver } = openRoom();
  takeOver('ticket');
  for (let count = 0; count < 200; count++) room.issueTicket(claim(), { identity: `${count}`, secret: 'other' });
  expect(room.secretOf('ticket')).toBe('secret');
  expect(room.secretOf('100')).toBeUndefined();
});

test('an A/B run has one PIN, which changes once the run is over', () => {
  const { room, runTrial } = openRoom();
  runTrial(0);
  expect(room.poll(true, AB_RUN_GAP - 1)).toBe(false);
  runTrial(AB_RUN_GAP - 1);
  expect(room.poll(true, AB_RUN_GAP + 1)).toBe(false);
  expect(room.poll(false, 2 * AB_RUN_GAP)).toBe(false);
  expect(room.pin).toBe('pin 0');
  expect(room.poll(true, 2 * AB_RUN_GAP)).toBe(true);
  expect(room.poll(true, 9 * AB_RUN_GAP)).toBe(false);
  expect(room.pin).toBe('pin 1');
});

test('a trial that is stopped from the TV ends the run’s PIN at once', () => {
  const { room, claim } = openRoom();
  room.onPlaying(claim(), undefined);
  room.onStop();
  expect(room.onEnded(true, 0)).toBe(true);
});

test('a measurement changes nothing', () => {
  const { room, claim } = openRoom();
  room.onReleased(claim(), 0);
  expect(room.poll(true, 9 * AB_RUN_GAP)).toBe(false);
});
