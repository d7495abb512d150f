import { join } from 'node:path';
import { expect, test } from 'vitest';
import { beepsIn, inStep, lagsIn, makeFlashAndBeep } from './support/audio.ts';
import { scratch } from './support/commands.ts';
import { listen, publish } from './support/publishers.ts';
import { ffmpeg } from './support/video.ts';

test.for([
  ['passed through', ['--copy']],
  ['re-encoded', ['--bitrate', '1M']],
] as const)(
  'sound that is pushed seconds before its picture is all heard, and is then in step, when %s',
  async ([, args]) => {
    const options = [
      '-vf',
      'trim=start=2.3',
      '-fps_mode',
      'vfr',
      '-c:v',
      'libx264',
      '-c:a',
      'aac',
      '-preset',
      'ultrafast',
    ];
    const whole = makeFlashAndBeep('a.mp4', 4);
    const [source, recording] = [join(scratch(), 'late.flv'), join(scratch(), 'out.mkv')];
    ffmpeg('-i', whole, ...options, source);
    const { receiver, sender, link } = await listen('rtmp', ['--headless', '--record', recording], ...args);
    expect(await publish(link, source, '-max_interleave_delta', '1').exited).toBe(0);
    await sender.prints(/has left/);
    sender.pressCtrlC();
    await receiver.summary();
    expect(beepsIn(recording)).toHaveLength(4);
    expect(lagsIn(recording).map(inStep)).toEqual([true, true]);
  },
);
