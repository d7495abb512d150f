import { plural } from '../base/words.ts';
import type { SourceInfo, VideoFormat } from '../media/frame.ts';
import type { Summary } from '../protocol/summary.ts';
import type { SenderStatus } from '../sender/status.ts';

const CLEAR_LINE = '\r\x1b[K';
/** Past this many bytes that nobody reads, further lines are left out. It is more than any command's whole result. */
const MAX_UNWRITTEN = 16 * 2 ** 20;
/** Longer than the transport's keep-alives allow, in ms. */
const NOTABLE_SILENCE = 1500;

/** A file's name, or what another program said, may hold escape sequences. They are shown rather than obeyed. */
export function printable(text: string): string {
  return text.replace(
    /(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Prints a line, over the status line if there is one. */
export function say(text = '', stream: NodeJS.WriteStream = process.stdout): void {
  if (stream.writableLength < MAX_UNWRITTEN) stream.write(`${stream.isTTY ? CLEAR_LINE : ''}${printable(text)}\n`);
}

/** Shows a line that the next one replaces. Only on a terminal. */
export function showStatus(text: string, stream: NodeJS.WriteStream = process.stdout): void {
  if (stream.isTTY && stream.writableLength === 0)
    stream.write(CLEAR_LINE + printable(text).slice(0, (stream.columns || 80) - 1));
}

/** Columns of plain text. The last may be any width. */
export function table(rows: string[][]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(width(column)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function describeFormat({ width, height, fps, audio }: VideoFormat & Pick<SourceInfo, 'audio'>): string {
  return `${width}x${height} at ${Number(fps.toFixed(2))} fps${audio ? ', with sound' : ''}`;
}

export function describeStatus(status: SenderStatus): string {
  const seconds = Math.round(status.seconds);
  const time = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
  if (status.silenceMs > NOTABLE_SILENCE)
    return `${time}  No answer from the receiver for ${Math.round(status.silenceMs / 1000)} s`;
  return [
    time,
    `${status.fps.toFixed(0)} fps`,
    `${status.videoMbps.toFixed(1)} Mbit/s`,
    `latency ${status.latencyMs ?? '-'} ms`,
    `RTT ${status.rttMs.toFixed(1)} ms`,
    `${status.retransmissions} resent`,
    plural(status.stalls, 'stall'),
    `${status.skipped} skipped`,
  ].join('  ');
}

export function describeSummary({ frames, latencyMs, ...summary }: Summary): string {
  if (frames.played === 0) return 'No picture was shown.';
  return (
    `Played ${plural(frames.played, 'frame')} in ${summary.seconds.toFixed(1)} s at ${summary.videoMbps.toFixed(1)} Mbit/s: ` +
    `${frames.damaged} damaged, ${frames.skipped} skipped.\n` +
    `Rebuffering ${(100 * summary.rebufferRatio).toFixed(1)}% (${plural(summary.stalls, 'stall')}, ${plural(summary.freezes, 'freeze')}), ` +
    `latency ${latencyMs.p50} ms (p99 ${latencyMs.p99} ms).`
  );
}

export function describeTrial({ rebufferRatio, frames }: Summary): string {
  return `${(100 * rebufferRatio).toFixed(1)}% rebuffering, ${frames.damaged} of ${plural(frames.played, 'frame')} damaged`;
}
