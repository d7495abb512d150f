import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RELEASED } from './released/fixtures.ts';
import { SMALL, scratch, startReceiver, tackcast } from './support/commands.ts';

test('today’s logs of both ends and the release’s files make one report, which is never overwritten', async () => {
  const receiver = await startReceiver(['--headless']);
  const senderLog = join(scratch(), 'sender.jsonl');
  await receiver.send(['test', ...SMALL, '--duration', '1.5', '--log', senderLog]).exited;
  const summary = await receiver.summary();

  const out = join(scratch(), 'report');
  const paths = [senderLog, receiver.log, `${RELEASED}receiver.jsonl`, `${RELEASED}ab-results.json`];
  const report = tackcast(['report', ...paths, '--out', out]);
  expect(await report.exited, report.stderr).toBe(0);
  const { projections, ab, notes } = JSON.parse(readFileSync(join(out, 'results.json'), 'utf8'));
  expect(notes).toEqual([]);
  expect(projections).toHaveLength(2);
  expect(projections).toContainEqual(
    expect.objectContaining({ ends: ['receiver', 'sender'], receiver: 'Den TV', seconds: summary.seconds }),
  );
  expect(ab).toHaveLength(1);
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('the sender’s estimate');

  const again = tackcast(['report', senderLog, '--out', out]);
  expect(await again.exited).toBe(1);
  expect(again.stderr).toContain('already exists');
});
