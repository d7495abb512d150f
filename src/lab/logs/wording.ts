import { plural } from '../../base/words.ts';
import type { Figures } from './figures.ts';
import type { LogLine } from './lines.ts';
import type { ParsedLog } from './log-reader.ts';

function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}

/** Three digits at most, unless the number is larger. */
export function formatNumber(value: number): string {
  return String(value >= 100 ? Math.round(value) : Number(value.toFixed(value >= 10 ? 1 : 2)));
}

export function formatDuration(seconds: number): string {
  if (seconds < 59.95) return `${Number(seconds.toFixed(seconds < 1 ? 2 : 1))} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Time into a projection, as a player shows it: `4:05` or `1:04:05`. */
export function formatPosition(seconds: number): string {
  const whole = Math.floor(seconds);
  const hours = Math.floor(whole / 3600);
  const minutes = Math.floor(whole / 60) % 60;
  return `${hours > 0 ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(whole % 60)}`;
}

/** In this device's time zone, as is `formatDate`. */
export function formatClock(time: number): string {
  const date = new Date(time);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(':');
}

export function formatDate(time: number): string {
  const date = new Date(time);
  return `${date.getFullYear()}-${twoDigits(date.getMonth() + 1)}-${twoDigits(date.getDate())} ${formatClock(time)}`;
}

/** Who projected to whom, as far as the logs tell. */
export function describeEnds({ sender, receiver, arm, transport }: Figures): string {
  const ends =
    sender && receiver ? `${sender} to ${receiver}` : sender ? `from ${sender}` : receiver && `to ${receiver}`;
  return [ends, arm ?? transport].filter(Boolean).join(', over ') || 'start not logged';
}

/** How it went, in a sentence or two. */
export function describeOutcome(figures: Figures): string {
  const { seconds, rebufferRatio, stalls, freezes, macroblockEvents, damagedShare } = figures;
  if (seconds === 0) return figures.complete ? 'No picture was shown.' : 'The log ends before any figures.';
  const length = formatDuration(seconds);
  if (rebufferRatio === null) return `In ${length}, the receiver told of ${plural(stalls ?? 0, 'stall')}.`;
  const counts = `${plural(stalls ?? 0, 'stall')} and ${plural(freezes ?? 0, 'freeze')}`;
  const stood =
    rebufferRatio > 0 || stalls || freezes
      ? `The picture stood still for ${formatNumber(100 * rebufferRatio)}% of ${length}, with ${counts}.`
      : `It played for ${length} with no stall or freeze.`;
  if (!macroblockEvents) return stood;
  return `${stood} ${formatNumber(100 * (damagedShare ?? 0))}% of frames were damaged, in ${plural(macroblockEvents, 'run')}.`;
}

export function describeEvent(line: LogLine): string {
  const peer = line.sender ?? line.receiver ?? 'The other end';
  const detail = line.message ?? line.reason ?? '';
  switch (line.event) {
    case 'listening':
      return `The receiver started, as ${line.name}.`;
    case 'connection':
      return `${peer} connected from ${line.address}.`;
    case 'disconnection':
      return `${peer} left. ${detail}`;
    case 'paired':
      return `${peer} was paired.`;
    case 'waiting':
      return `${peer} was out of reach.`;
    case 'resumed':
      return `${peer} was back.`;
    case 'error':
      return `The sender failed: ${detail}`;
    case 'playback':
      return `The source was ${line.status} at ${formatPosition(line.positionSeconds ?? 0)}.`;
    case 'viewer':
      return `A browser at ${line.address} began to watch.`;
    case 'refused':
      return `${line.address} was refused: ${detail}`;
    case 'perf':
      return `${peer} measured ${line.goodputMbps} Mbit/s over ${line.transport}.`;
    case 'pairingPaused':
      return 'Pairing was paused, after too many wrong PINs.';
    case 'pairingResumed':
      return 'Pairing was allowed again.';
    default:
      return detail ? `${line.event}: ${detail}` : line.event;
  }
}

/** What a log lacks, which a reader should know before trusting its report. */
export function caveatsOf({ name, tracks, unreadable, cutOff, omitted }: ParsedLog): string[] {
  const caveats = [
    cutOff && `${name} is cut off in mid-line. The lines before that are used.`,
    unreadable &&
      `${name} has ${plural(unreadable.count, 'line')} that could not be read, from line ${unreadable.first}. The rest are used.`,
    omitted > 0 && `${name} lacks ${plural(omitted, 'event')} that came too fast to log. The totals count them.`,
    tracks.length === 0 && `${name} holds no projection.`,
  ];
  return caveats.filter((caveat) => typeof caveat === 'string');
}
