import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lagsIn, makeFlashAndBeep } from './support/audio.ts';
import { scratch } from './support/commands.ts';
import { need } from './support/machine.ts';
import { listen, publish } from './support/publishers.ts';
import { probe } from './support/video.ts';

test.for(['rtmp', 'srt'])(
  'a publisher by %s whose encoder looks seconds ahead gets in, with all of its sound in step',
  async (protocol, context) => {
    need(context, protocol === 'srt' ? 'srt' : 'posix');
    // SRT throws away what is on its way when the publisher closes, which is all that it had looked ahead at.
    const seconds = protocol === 'srt' ? 8 : 5;
    const [source, recording] = [makeFlashAndBeep('a.mp4', seconds), join(scratch(), 'out.mkv')];
    const { receiver, sender, link } = await listen(protocol, ['--headless', '--record', recording], '--size', '720p');
    expect(await publish(link, source, '-c:v', 'libx264', '-threads', '1', '-rc-lookahead', '100').exited).toBe(0);
    await sender.prints(/has left/);
    sender.pressCtrlC();
    await receiver.summary();
    expect([
      probe(recording).width,
      lagsIn(recording)
        .slice(-4)
        .map((lag) => Math.abs(lag) <= 45),
    ]).toEqual([320, Array(4).fill(true)]);
    expect(probe(recording).seconds).toBeLessThan(seconds + 0.5);
  },
);
