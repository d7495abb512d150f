import type { ParsedLog } from './log-reader.ts';
import type { End, Span, Track } from './track.ts';

/** In seconds. A longer wait for the first picture is taken for a jump of the wall clock. */
const MAX_START_DELAY = 30;

/** One projection, from the log of either end or of both. */
export interface LoggedProjection extends Span, Partial<Record<End, Track>> {
  /** From 1, in order of time. */
  number: number;
  /** The receiver's if there is one, since it knows what was shown. */
  main: Track;
}

/** A projection that runs across the files of a rotated log becomes one track. */
function mergeParts(tracks: Track[]): Track[] {
  const merged = new Map<string | Track, Track>();
  for (const track of [...tracks].sort((a, b) => a.from - b.from)) {
    const { projectionId, arm } = track.first;
    const key = projectionId ? JSON.stringify([track.end, arm, projectionId]) : track;
    const earlier = merged.get(key);
    if (earlier) earlier.append(track);
    else merged.set(key, track);
  }
  return [...merged.values()];
}

/** What the two ends' tracks share: the id or, where one end is the first release, the summary that both logged. */
function linksOf({ first, summary }: Track): string[] {
  const figures = summary && [summary.seconds, summary.frames, summary.latencyMs, summary.videoMbps];
  return [first.projectionId, figures && JSON.stringify(figures)].filter((link) => typeof link === 'string');
}

function mayBeOne(a: Track, b: Track): boolean {
  return !a.first.projectionId || !b.first.projectionId || a.first.projectionId === b.first.projectionId;
}

/** Both ends log their first line at about one moment, so the devices' wall clocks need not agree. */
function align(sender: Track, receiver: Track): void {
  if (sender.lead === undefined || receiver.lead === undefined) return;
  const seconds = sender.lead - receiver.lead;
  if (Math.abs(seconds) <= MAX_START_DELAY) sender.shift(seconds);
}

/** Every projection in the logs, once. It uses up their tracks. */
export function projectionsOf(logs: ParsedLog[]): LoggedProjection[] {
  const tracks = mergeParts(logs.flatMap((log) => log.tracks));
  const senders = new Set(tracks.filter(({ end }) => end === 'sender'));
  const senderByLink = new Map([...senders].flatMap((track) => linksOf(track).map((link) => [link, track] as const)));
  // What a receiver played in several parts has no one timeline to share with its sender.
  for (const { opening } of tracks) if (opening?.continues) senderByLink.delete(opening.continues);

  const ends: Pick<LoggedProjection, End | 'main'>[] = [];
  for (const receiver of tracks.filter(({ end }) => end === 'receiver')) {
    const sender = linksOf(receiver)
      .map((link) => senderByLink.get(link))
      .find((track) => track && senders.has(track) && mayBeOne(track, receiver));
    if (sender) {
      senders.delete(sender);
      align(sender, receiver);
    }
    ends.push({ main: receiver, receiver, sender });
  }
  for (const sender of senders) ends.push({ main: sender, sender });
  return ends
    .sort((a, b) => a.main.first.time - b.main.first.time)
    .map((each, index) => ({ ...each, number: index + 1, from: each.main.from, to: each.main.seconds }));
}

/** The wall clock at a moment of a projection, going by the nearest `stats` line. */
export function clockAt({ main }: LoggedProjection, seconds: number): number {
  const { samples } = main;
  const index = Math.min(samples.indexAfter(seconds), samples.length - 1);
  const sampledAt = samples.columns.seconds[index] ?? 0;
  return (samples.columns.time[index] ?? main.first.time) + 1000 * (seconds - sampledAt);
}
