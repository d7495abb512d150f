import { seededRandom } from '../../base/random.ts';

export { seededRandom };

export function seededBytes(length: number, seed = 1): Buffer {
  const random = seededRandom(seed);
  const bytes = Buffer.alloc(length + 4);
  for (let at = 0; at < length; at += 4) bytes.writeUInt32LE(random() * 2 ** 32, at);
  return bytes.subarray(0, length);
}
