// SubRip and WebVTT as people save and edit them. ffmpeg would take a time that it cannot read for text, or stop there.
import type { Millis } from '../../base/units.ts';

export type CueFormat = 'srt' | 'webvtt';

export interface Cue {
  start: Millis;
  end: Millis;
  /** With its tags, and no empty line. */
  text: string;
}

const TIME = String.raw`(?:(\d{1,3}):)?(\d{1,2}):(\d{1,2})(?:[,.:](\d{1,9}))?`;
const ARROW = '(?:[-–—]{1,3} ?>|→)';
const TIMING = new RegExp(String.raw`^${TIME}\s*${ARROW}\s*${TIME}(?:\s|$)`);
const MEANT_AS_TIMING = new RegExp(String.raw`^-?\d+:\d\S{0,20}\s*${ARROW}`);

/** A line that was meant to give a cue's times, and does not. */
export class TimingError extends Error {}

function millisOf([hours = '0', minutes, seconds, fraction = '0']: (string | undefined)[]): Millis {
  return Math.round(1000 * (3600 * Number(hours) + 60 * Number(minutes) + Number(`${seconds}.${fraction}`)));
}

/** Leaves out headings, comments, and cues that would show nothing. */
export function parseCues(text: string, format: CueFormat): Cue[] {
  const blocks: { start: Millis; end: Millis; lines: string[] }[] = [];
  for (const [at, whole] of text.split('\n').entries()) {
    // Trimming also drops the byte order mark of a second file that was joined on.
    const line = whole.trim();
    const times = TIMING.exec(line);
    const lines = blocks.at(-1)?.lines;
    if (times) {
      // That was this cue's number.
      if (lines) dropNumber(lines);
      blocks.push({ start: millisOf(times.slice(1, 5)), end: millisOf(times.slice(5)), lines: [] });
    } else if (MEANT_AS_TIMING.test(line)) {
      throw new TimingError(`the times on line ${at + 1} are not like 00:01:02,500 --> 00:01:04,000`);
    } else if (line || !whole || lines?.length) {
      // A first line of spaces, as in YouTube's captions, does not end the text.
      lines?.push(line);
    }
  }
  return blocks
    .map(({ start, end, lines }) => ({ start, end, text: textOf(lines, format) }))
    .filter(({ start, end, text }) => end > start && text !== '');
}

/** A number that is all of a cue's text, as in a countdown, is kept. */
function dropNumber(lines: string[]): void {
  const last = lines.findLastIndex(Boolean);
  const apart = last < lines.length - 1;
  if (/^\d+$/.test(lines[last] ?? '') && (!apart || lines[last - 1] === '')) lines.length = last;
}

/** In WebVTT an empty line ends the text, and a comment or a name may follow. SubRip has neither. */
function textOf(lines: string[], format: CueFormat): string {
  const end = format === 'webvtt' ? lines.indexOf('') : -1;
  return (end < 0 ? lines : lines.slice(0, end)).filter(Boolean).join('\n');
}

/** In the strict form. */
export function writeCues(cues: Cue[], format: CueFormat): string {
  const stamp = (time: Millis): string => {
    const hours = String(Math.floor(time / 3_600_000)).padStart(2, '0');
    const rest = new Date(time).toISOString().slice(13, 23);
    return hours + (format === 'srt' ? rest.replace('.', ',') : rest);
  };
  const blocks = cues.map(({ start, end, text }, at) => `${at + 1}\n${stamp(start)} --> ${stamp(end)}\n${text}\n\n`);
  return (format === 'webvtt' ? 'WEBVTT\n\n' : '') + blocks.join('');
}
