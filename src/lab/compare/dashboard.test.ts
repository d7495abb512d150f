import { EventEmitter } from 'node:events';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import type { WebSocket } from 'ws';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import { Dashboard } from './dashboard.ts';
import type { ToComparePage } from './protocol.ts';

const STALLED = {
  seconds: 1,
  stalledSeconds: 0.5,
  stalls: 1,
  freezes: 0,
  playedFrames: 15,
  damagedFrames: 0,
  latencyMs: 150,
  feedbackPerSecond: 50,
};

function start(text: string) {
  const link = parseLinkSpec(text);
  const dashboard = new Dashboard({
    arms: ['tack', 'rtp'],
    link: { spec: parseLinkSpec(text), text },
    mbps: 2,
    notes: [],
    adjust: (changes) => Object.assign(link, changes),
  });
  const openPage = () => {
    const heard: ToComparePage[] = [];
    const send = (json: string) => heard.push(JSON.parse(json));
    const socket = Object.assign(new EventEmitter(), { bufferedAmount: 0, send, close: vi.fn() });
    dashboard.attach(socket as unknown as WebSocket);
    return {
      socket,
      say: (message: object) => socket.emit('message', JSON.stringify(message)),
      setup: () => heard.findLast((message) => message.type === 'setup')!,
      arm: (at: number) => heard.filter((message) => message.type === 'reading').findLast(({ arm }) => arm === at)!,
    };
  };
  return { link, dashboard, openPage };
}

test.each(['g,loss=20%', 'g,loss=0.05%,ackloss=3%', 'g,loss=60%'])('choosing a fade keeps the loss of %s', (text) => {
  const { link, openPage } = start(text);
  const page = openPage();
  page.say({ fade: 'dips' });
  expect(link).toEqual(parseLinkSpec(`${text},fade=6:1:0.3`));
  expect(page.setup().link).toBe(`${text},fade=6:1:0.3`);
});

test('every page is told the link as it is now, with no trace of the old loss', () => {
  const { openPage } = start('g,LOSS = 1%,rate=36,ackloss=1%');
  const other = openPage();
  openPage().say({ loss: 0.07 });
  expect(other.setup().link).toBe('g,rate=36,loss=7%,ackloss=7%');
  expect(other.setup().controls).toEqual({ loss: 0.07, fade: 'none' });
});

test('after any changes, the link that is shown is the link that runs', () => {
  const change = fc.oneof(
    fc.record({ loss: fc.nat(500).map((tenths) => tenths / 10 / 100) }),
    fc.record({ fade: fc.constantFrom('link', 'none', 'dips', 'dropouts') }),
    fc.constant({ reset: true }),
  );
  const text = fc.constantFrom('g', 'far', 'Far,loss=2%', 'office,scale=2', 'crowded', 'n,fade=5:1:0.2,ackloss=0.02');
  fc.assert(
    fc.property(text, fc.array(change), (text, changes) => {
      const { link, openPage } = start(text);
      for (const each of changes) openPage().say(each);
      expect(parseLinkSpec(openPage().setup().link)).toEqual(link);
    }),
  );
});

test('a page that opens late gets the counters and marks so far, and why an arm broke off', () => {
  const { dashboard, openPage } = start('g');
  dashboard.onStats(0, STALLED);
  dashboard.onStats(0, { ...STALLED, seconds: 2, playedFrames: 45 });
  dashboard.onEnded(1, 'The link emulator has stopped.');
  const page = openPage();
  expect(page.arm(0).reading).toMatchObject({ health: 'clean', history: ['stalling', 'clean'], rebufferRatio: 0.25 });
  expect(page.arm(0).ended).toBeNull();
  expect(page.arm(1).ended).toBe('The link emulator has stopped.');
});

test('a reset clears every arm on every page at once', () => {
  const { dashboard, openPage } = start('g');
  const other = openPage();
  for (const arm of [0, 1]) dashboard.onStats(arm, STALLED);
  openPage().say({ reset: true });
  for (const arm of [0, 1]) expect(other.arm(arm).reading).toMatchObject({ stalls: 0, rebufferRatio: 0, history: [] });
});

test.each([{ loss: 0.6 }, { loss: -1 }, { loss: '1' }, { fade: 'storm' }])('%j is refused', (message) => {
  const { link, openPage } = start('g');
  const page = openPage();
  page.say(message);
  expect(page.socket.close).toHaveBeenCalledWith(1008, 'Unknown message');
  expect(link).toEqual(parseLinkSpec('g'));
});
