import { seededRandom } from '../../base/random.ts';
import type { FfmpegInput } from '../../ffmpeg/ffmpeg.ts';
import { PLAIN_VIDEO } from '../../ffmpeg/probe.ts';
import type { VideoFormat } from '../../media/frame.ts';
import type { Input } from './inputs.ts';

const WINDOW = { width: 1280, height: 720 } as const;
/** In the 8×16 letters of ffmpeg's terminal, which needs no font to be installed. */
const SHEET = { columns: 160, lines: 104, lineHeight: 16 } as const;
/** Each page is scrolled twice by `scroll` pixels in a second, with a rest after each, and then turned. */
const PAGE = { seconds: 3, count: 2, height: 700, scroll: 120, rest: 0.5 } as const;
const WORDS = `a the of to and in is it on by with each from that when after before frame packet buffer sender receiver
  picture window keyframe signal channel antenna latency bitrate measured dropped repaired waiting quickly 802.11n 5.2 1400
  (lost) "late" 98% Wi-Fi, queue; station. Every Nothing Within`.split(/\s+/);

/** The same lines of words every time. */
function sheetText(): string {
  const random = seededRandom(1);
  const line = (): string => {
    const length = random() < 0.1 ? 0 : (SHEET.columns - 16) * (0.6 + 0.4 * random());
    let text = ' ';
    while (text.length < length) text += ` ${WORDS[Math.floor(random() * WORDS.length)]}`;
    return text;
  };
  return Array.from({ length: SHEET.lines - 1 }, line).join('\r\n');
}

/** Small dark text on a light page, scrolled and turned as a reader would. */
export function textPattern(): Input {
  const url = `data:text/plain;base64,${Buffer.from(sheetText()).toString('base64')}`;
  const sheet = `${WINDOW.width}x${SHEET.lines * SHEET.lineHeight}`;
  // All of it is typed in the first frame, on a screen larger than the decoder allows unasked.
  const terminal = ['-f', 'tty', '-video_size', sheet, '-chars_per_frame', '100000000', '-max_pixels', '10000000'];
  const within = `mod(t,${PAGE.seconds})`;
  const scrolled = `${PAGE.scroll}*(min(${within},1)+clip(${within}-${1 + PAGE.rest},0,1))`;
  const top = `${PAGE.height}*mod(floor(t/${PAGE.seconds}),${PAGE.count})+${scrolled}`;
  return {
    kind: 'test',
    name: 'the text pattern',
    video: { ...PLAIN_VIDEO, ...WINDOW, fps: 30 },
    repeatsAfter: PAGE.seconds * PAGE.count,
    open: ({ fps }: VideoFormat): FfmpegInput => ({
      url,
      options: [...terminal, '-framerate', String(fps)],
    }),
    filters: ({ width, height }: VideoFormat): string =>
      [
        "format=gray,lut=y='if(gt(val,0),24,245)',format=yuv420p,loop=loop=-1:size=1,setpts=N",
        `crop=${WINDOW.width}:${WINDOW.height}:0:'${top}'`,
        `scale=${width}:${height}:flags=area,format=yuv420p`,
      ].join(','),
  };
}
