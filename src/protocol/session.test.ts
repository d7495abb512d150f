import { Duplex } from 'node:stream';
import { expect, test } from 'vitest';
import { Channel } from './chunks.ts';
import { Session } from './session.ts';

test.each([
  ['small answers', 10, 10_002],
  ['large ones', 1024 * 1024, 65],
])('a peer that reads none of its %s is dropped', async (_, bytes, most) => {
  const session = new Session(new Duplex({ read() {}, write() {} }));
  let written = 0;
  for (; !session.stream.destroyed; written++) session.write(Channel.video, Buffer.alloc(bytes));
  await expect(session.next('bye')).rejects.toThrow('does not read');
  expect(written).toBe(most);
});
