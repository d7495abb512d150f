import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../e2e/support/commands.ts';
import { TraceWriter } from './trace-writer.ts';

const newPath = (): string => join(scratch(), 'office.txt');
const open = (path: string, errors: string[] = []) => TraceWriter.open(path, ({ message }) => errors.push(message));

test('each interval is a line, in the order given', async () => {
  const path = newPath();
  const writer = await open(path);
  writer.write([{ until: 200, mbps: 31.456 }]);
  writer.write([{ until: 350.2, mbps: 0 }]);
  expect(await writer.close()).toBeCloseTo(0.35);
  expect(readFileSync(path, 'utf8')).toBe('0.2 31.46\n0.35 0.00\n');
});

test('a file with something in it is refused, and left as it was', async () => {
  const path = newPath();
  writeFileSync(path, '1 20\n');
  await expect(open(path)).rejects.toThrow(`${path}: it already exists`);
  expect(readFileSync(path, 'utf8')).toBe('1 20\n');
});

test('a folder, and a path in a missing one, are refused', async () => {
  await expect(open(scratch())).rejects.toThrow('it is a folder');
  await expect(open(join(newPath(), 'a.txt'))).rejects.toThrow('its folder does not exist');
});

test('a run that measured nothing removes only a file that it made', async () => {
  const made = newPath();
  const found = newPath();
  writeFileSync(found, '');
  for (const path of [made, found]) await (await open(path)).close();
  expect(existsSync(made)).toBe(false);
  expect(existsSync(found)).toBe(true);
});

test('of two runs given one name, the second leaves the first’s trace alone', async () => {
  const path = newPath();
  const errors: string[] = [];
  const second = await open(path, errors);
  const first = await open(path);
  first.write([{ until: 200, mbps: 1 }]);
  await first.close();
  second.write([{ until: 200, mbps: 2 }]);
  await second.close();
  expect(errors).toEqual([expect.stringContaining('another program has written to it')]);
  expect(readFileSync(path, 'utf8')).toBe('0.2 1.00\n');
});
