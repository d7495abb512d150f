/*
 * Raw frames and Opus packets carry no times. So ffmpeg lists them on another pipe, in its `framecrc` format:
 *
 *   #tb 0: 1/90000
 *   0,       3600,       3600,     3600,      472, 0x5d3c41ab      stream, DTS, PTS, duration, size, checksum
 */

import type { Millis } from '../base/units.ts';

export const STAMP_FORMAT = 'framecrc';

/** The PTS of each line. */
export async function* readStamps(text: AsyncIterable<Buffer>): AsyncGenerator<Millis> {
  let tick: Millis = 1;
  let rest = '';
  for await (const piece of text) {
    const lines = (rest + piece.toString('latin1')).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      const timeBase = /^#tb 0: (\d+)\/(\d+)/.exec(line);
      if (timeBase) tick = (1000 * Number(timeBase[1])) / Number(timeBase[2]);
      else if (line.startsWith('0,')) yield tick * Number(line.split(',')[2]);
    }
  }
}

/** Each item with its time. A time is written before its item, or soon after. */
export async function* stamped<Item>(
  items: AsyncIterable<Item>,
  text: AsyncIterable<Buffer>,
): AsyncGenerator<[Item, Millis]> {
  const stamps = readStamps(text);
  for await (const item of items) {
    const stamp = await stamps.next();
    if (stamp.done) return;
    yield [item, stamp.value];
  }
  // The process is not over until its pipes have been read to their ends.
  while (!(await stamps.next()).done);
}
