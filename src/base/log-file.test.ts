import { execFileSync } from 'node:child_process';
import {
  closeSync,
  constants,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { need } from '../../e2e/support/machine.ts';
import { EventBudget } from './log-budget.ts';
import { LogFile } from './log-file.ts';

test('a flood of one event is held to 30 a second and counted, and hides no other', () => {
  const budget = new EventBudget();
  const taken = (count: number, now: number) =>
    Array.from({ length: count }, () => budget.take('stall', now)).filter((omitted) => omitted !== undefined);
  expect(taken(5000, 0)).toHaveLength(2000);
  expect(budget.take('summary', 0)).toBe(0);
  expect(taken(100, 1000)).toEqual([3000, ...Array(29).fill(0)]);
});

function scratchLog() {
  const folder = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'log');
  const problems: string[] = [];
  return { path, problems, open: () => new LogFile(path, ({ message }) => problems.push(message)) };
}

test('a log is whole once it is closed', async () => {
  const { path, open } = scratchLog();
  const file = open();
  for (let line = 0; line < 1000; line++) file.log('stats', { line });
  await file.close();
  expect(
    readFileSync(path, 'utf8')
      .trim()
      .split('\n')
      .map((text) => JSON.parse(text).line),
  ).toEqual([...Array(1000).keys()]);
});

test('a log stops at 1 GiB, says so once, and goes on when it has been emptied', async () => {
  const { path, problems, open } = scratchLog();
  writeFileSync(path, '');
  truncateSync(path, 2 ** 30);
  const file = open();
  for (const event of ['one', 'two']) file.log(event);
  expect(statSync(path).size).toBe(2 ** 30);
  truncateSync(path, 0);
  await vi.waitFor(() => {
    file.log('three');
    expect(readFileSync(path, 'utf8')).toMatch(/^[^\n]*"three"/);
  });
  await file.close();
  expect(problems).toEqual([expect.stringContaining('limit of 1 GiB')]);
});

test('a pipe that is not read holds up neither logging nor closing, and what is lost is told', async (context) => {
  need(context, 'posix');
  const { path, problems, open } = scratchLog();
  execFileSync('mkfifo', [path]);
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(reader));
  const file = open();
  for (let line = 0; line < 1500; line++) file.log('stats', { text: 'x'.repeat(1000) });
  await file.close(20);
  expect(problems).toEqual([
    expect.stringContaining('is not being read'),
    expect.stringContaining('not taken in time'),
  ]);
});
