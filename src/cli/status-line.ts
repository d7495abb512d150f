import { plainText } from '../base/text.ts';
import type { Millis } from '../base/units.ts';
import { clockTime, plural } from '../base/words.ts';
import { LONGEST_TRACK_NAME, type PlaybackState, positionAt } from '../media/playback.ts';
import type { SenderStatus } from '../sender/status.ts';
import type { PrivacyState } from '../sources/privacy/privacy-gate.ts';

/** Longer than the transport's keep-alives allow. */
const NOTABLE_SILENCE: Millis = 1500;
/** Characters. A longer title would leave no room for the link's figures. */
const LONGEST_TITLE = 40;

const PRIVACY_WORDS: Record<PrivacyState, string[]> = {
  live: [],
  frozen: ['Frozen'],
  blank: ['Blank'],
  resuming: ['Resuming'],
};
const PLAYBACK_WORDS: Record<PlaybackState['status'], string[]> = {
  playing: [],
  paused: ['Paused'],
  loading: ['Loading'],
};

export interface StatusLine {
  /** Undefined in the first second. */
  status: SenderStatus | undefined;
  playback: PlaybackState | undefined;
  privacy: PrivacyState;
}

/** What matters most comes first, since a narrow terminal cuts off the end. */
export function describeStatus({ status, playback, privacy }: StatusLine, now: Millis): string {
  const time = playback ? describePlayback(playback, now) : [clockTime(1000 * Math.round(status?.seconds ?? 0))];
  const title = playback ? [plainText(playback.title, LONGEST_TITLE)] : [];
  const parts =
    status && status.silenceMs > NOTABLE_SILENCE
      ? [`No answer from the receiver for ${Math.round(status.silenceMs / 1000)} s`]
      : [...title, ...(status ? describeLink(status) : [])];
  return [...PRIVACY_WORDS[privacy], ...time, ...parts].join('  ');
}

function describePlayback(state: PlaybackState, now: Millis): string[] {
  const position = clockTime(positionAt(state, now));
  return [
    ...PLAYBACK_WORDS[state.status],
    state.duration === null ? position : `${position} / ${clockTime(state.duration)}`,
    ...(state.items > 1 ? [`${state.item + 1} of ${state.items}`] : []),
  ];
}

function describeLink(status: SenderStatus): string[] {
  return [
    `${status.fps.toFixed(0)} fps`,
    `${status.videoMbps.toFixed(1)} Mbit/s`,
    `latency ${status.latencyMs ?? '-'} ms`,
    `RTT ${status.rttMs.toFixed(1)} ms`,
    `${status.retransmissions} resent`,
    plural(status.stalls, 'stall'),
    `${status.skipped} skipped`,
  ];
}

/** A line for each track that has been changed. Those of a new item are no change. */
export function describeTrackChanges(before: PlaybackState, after: PlaybackState): string[] {
  // A new item has the last one's title and tracks until it has been opened.
  if (before.item !== after.item || before.title !== after.title) return [];
  const lines: string[] = [];
  if (before.audioTracks.length > 0 && before.audioTrack !== after.audioTrack)
    lines.push(describeTrack('Audio', after.audioTracks, after.audioTrack));
  if (before.subtitleTracks.length > 0 && before.subtitleTrack !== after.subtitleTrack)
    lines.push(describeTrack('Subtitles', after.subtitleTracks, after.subtitleTrack));
  return lines;
}

function describeTrack(kind: string, names: string[], track: number | null): string {
  if (track === null) return `${kind} off.`;
  return `${kind} ${track + 1} of ${names.length}: ${plainText(names[track] ?? '', LONGEST_TRACK_NAME)}`;
}
