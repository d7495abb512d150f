import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readLog, scratch, tackcast } from './support/commands.ts';
import { need } from './support/machine.ts';
import { makeH264 } from './support/video.ts';

test.for(['tun', 'relay', 'virtual'])(
  'perf on the %s driver is held to the link’s rate, and repairs its loss',
  async (driver, context) => {
    if (driver === 'tun') need(context, 'tun');
    const perf = tackcast(['perf', '--link', 'b,loss=5%,delay=10', '--driver', driver, '--duration', '2', '--json']);
    expect(await perf.exited).toBe(0);
    const result = JSON.parse(perf.stdout);
    expect(result).toMatchObject({
      driver,
      goodputMbps: expect.toSatisfy((mbps) => mbps > 0 && mbps < 6.05),
      rttMinMs: expect.toSatisfy((ms) => ms >= 20),
    });
    expect(result.retransmissions).toBeGreaterThan(0);
  },
);

test('lab ackemu prints what an ACK for every second packet costs', async () => {
  const lab = tackcast(['lab', 'ackemu', '--link', 'g', '--ack', 'every:2', '--json']);
  await lab.exited;
  const { goodputMbps, dataPackets, feedbackPackets } = JSON.parse(lab.stdout);
  expect([Math.round(goodputMbps), feedbackPackets]).toEqual([25, Math.floor(dataPackets / 2)]);
});

test.each([
  ['every:2', 'bbr', 2],
  ['tarr:16', 'bbr', 16],
] as const)('on real sockets, %s with %s brings an ACK for about %d packets', async (ack, cc, packets) => {
  const perf = tackcast([
    'perf',
    '--link',
    'g,delay=5',
    '--driver',
    'relay',
    '--ack',
    ack,
    '--cc',
    cc,
    '--duration',
    '3',
    '--json',
  ]);
  expect(await perf.exited).toBe(0);
  const result = JSON.parse(perf.stdout);
  // TARR asks for an ACK for each packet in slow start.
  expect(result.dataPackets / result.feedbackPackets / packets).toSatisfy(
    (share) => share > (packets > 2 ? 0.4 : 0.9) && share < 1.2,
  );
  expect(result).toMatchObject({ ack, cc });
});

test.each(['every:2 --cc cubic', 'periodic:20', 'tarr:16', 'smartacking'])(
  'a projection under %s brings every frame through loss',
  async (ack) => {
    const log = join(scratch(), 'log');
    const link = ['--link', 'g,loss=1%', '--driver', 'relay'];
    expect(
      await tackcast(['demo', makeH264(1), '--copy', '--headless', '--ack', ...ack.split(' '), ...link, '--log', log])
        .exited,
    ).toBe(0);
    expect(readLog(log, 'summary')[0].frames).toEqual({ played: 30, damaged: 0, skipped: 0 });
  },
);

test('lab lists its experiments, and writes one’s table and chart with the paper’s figures', async () => {
  const list = tackcast(['lab']);
  expect([await list.exited, list.stdout]).toEqual([
    0,
    expect.stringMatching(/tack-goodput.*smartacking-2-2.*tarr-wifi.*ackemu/s),
  ]);
  const out = join(scratch(), 'out');
  const lab = tackcast(['lab', 'tack-convergence', '--json', '--out', out]);
  expect(await lab.exited).toBe(0);
  const read = (name: string) => readFileSync(join(out, name), 'utf8');
  expect(read('results.json')).toBe(lab.stdout);
  expect(JSON.parse(lab.stdout)).toMatchObject({ v: 1, seed: 1, experiments: [{ claims: [{}, { agrees: true }] }] });
  expect(read('results.csv')).toMatch(/^tack-convergence,TCP BBR,"Doubled, ms",\d+,960,960$/m);
  expect(read('report.html')).toMatch(/<table>.*<svg/s);
});
