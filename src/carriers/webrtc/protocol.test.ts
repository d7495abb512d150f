import { expect, test } from 'vitest';
import { withoutCandidates } from './protocol.ts';

test.each(['\r\n', '\n', '\r'])('no candidate is left in a description whose lines end in %j', (end) => {
  const lines = [
    'v=0',
    'a=candidate:1 1 udp 1 192.0.2.1 9 typ host',
    'a=CANDIDATE:2',
    'a=end-of-candidates',
    'a=mid:0',
  ];
  expect(withoutCandidates(lines.join(end))).toBe('v=0\r\na=mid:0\r\n');
});
