import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { officeTrace } from '../src/lab/wifi/office.ts';
import { readTrace, type Trace } from '../src/lab/wifi/trace.ts';
import { scratch, tackcast, until } from './support/commands.ts';
import { need } from './support/machine.ts';

const newPath = (): string => join(scratch(), 'Office Wi-Fi.txt');
const mean = (trace: Trace): number => trace.reduce((sum, { mbps }) => sum + mbps, 0) / trace.length;
const dipsOf = (trace: Trace, under: number): number[] => trace.flatMap(({ mbps }, at) => (mbps < under ? [at] : []));

test('a saved trace has the link’s mean and its dips, and each second has a line', async () => {
  const path = newPath();
  const perf = tackcast(['perf', '--link', 'office', '--driver', 'virtual', '--duration', '20', '--save-trace', path]);
  expect(await perf.exited).toBe(0);
  const saved = readTrace(path);
  const original = officeTrace(1).slice(0, 100);
  expect(saved.map(({ until }) => Math.round(until))).toEqual(original.map(({ until }) => until));
  // A trace is what one-way UDP carries, and a recording shares the air with its own feedback.
  expect(mean(saved) / mean(original)).toBeGreaterThan(0.95);
  expect(mean(saved) / mean(original)).toBeLessThan(1);
  expect(dipsOf(original, 4).length).toBeGreaterThan(5);
  expect(dipsOf(saved, 5)).toEqual(expect.arrayContaining(dipsOf(original, 4)));
  expect(dipsOf(original, 5)).toEqual(expect.arrayContaining(dipsOf(saved, 4)));
  expect(perf.stdout.match(/^ +\d+ s +[\d.]+ Mbit\/s/gm)).toHaveLength(20);
});

test('a recording that is stopped keeps what it has, and the next does not write over it', async () => {
  const path = newPath();
  const args = ['perf', '--link', 'b', '--driver', 'relay', '--duration', '600', '--save-trace', path];
  const perf = tackcast(args);
  await until(() => existsSync(path) && readFileSync(path, 'utf8').includes('\n0.6 '));
  perf.pressCtrlC();
  await perf.exited;
  const kept = readFileSync(path, 'utf8');
  expect(readTrace(path).length).toBeGreaterThanOrEqual(3);
  expect(perf.stdout).toContain(`s of the link in ${path}`);

  const next = tackcast(args);
  expect(await next.exited).toBe(1);
  expect(next.stderr).toContain('it already exists');
  expect(readFileSync(path, 'utf8')).toBe(kept);
});

test('the kernel’s TCP is measured over a spreadsheet’s trace, and held to its rate', async (context) => {
  need(context, 'tun');
  const path = newPath();
  writeFileSync(path, 'Seconds,Mbit/s\r\n60,4\r\n');
  const perf = tackcast(['perf', '--link', `n,trace=${path}`, '--transport', 'tcp', '--duration', '1', '--json']);
  expect(await perf.exited).toBe(0);
  expect(JSON.parse(perf.stdout)).toMatchObject({
    transport: 'tcp',
    ack: null,
    goodputMbps: expect.toSatisfy((mbps) => mbps > 0 && mbps < 4.2),
    feedbackPackets: expect.toSatisfy((packets) => packets > 0),
    eachSecondMbps: [expect.any(Number)],
  });
});
