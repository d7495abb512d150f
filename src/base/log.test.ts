import { mkdtempSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openLog } from './log.ts';
import { EventBudget } from './log-budget.ts';

test('a flood of one event is held to 30 a second and counted, and hides no other', () => {
  const budget = new EventBudget();
  const taken = (count: number, now: number) =>
    Array.from({ length: count }, () => budget.take('stall', now)).filter((omitted) => omitted !== undefined);
  expect(taken(5000, 0)).toHaveLength(2000);
  expect(budget.take('summary', 0)).toBe(0);
  expect(taken(100, 1000)).toEqual([3000, ...Array(29).fill(0)]);
});

test('a log stops at 1 GiB, says so once, and goes on when it has been emptied', () => {
  const folder = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [path, problems] = [join(folder, 'log'), [] as string[]];
  const log = openLog(path, ({ message }) => problems.push(message));
  truncateSync(path, 2 ** 30);
  for (const event of ['one', 'two']) log(event);
  expect([statSync(path).size, problems]).toEqual([2 ** 30, [expect.stringContaining('limit of 1 GiB')]]);
  truncateSync(path, 0);
  log('three');
  expect(JSON.parse(readFileSync(path, 'utf8')).event).toBe('three');
});
