import type { Location } from './location.ts';
import { askBriefly, type Survey } from './survey.ts';

/** The end that is looked at: this share of the file, but no more than so many bytes. */
const TAIL = { share: 0.1, bytes: 2 * 2 ** 20 } as const;

/** Makes each track of a later table go on from the track at its place in the first. That is wrong for a track that is added. */
export const FOLLOW_PIDS = ['-merge_pmt_versions', '1'];

/** Whether an MPEG-TS file ends with its picture on another PID than it began with, as recordings that were joined may. */
export async function hasMovedPids(
  location: Location,
  { report, probed }: Survey,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  if (location.kind !== 'disk' || probed.container !== 'mpegts' || !probed.video) return false;
  const size = Number(report.format?.size);
  const skipped = Math.floor(size - Math.min(TAIL.bytes, TAIL.share * size));
  const pictures = ['-select_streams', 'v', '-show_streams', '-nofind_stream_info', '-f', 'mpegts'];
  const last =
    (await askBriefly(location, [...pictures, '-skip_initial_bytes', String(skipped)], signal))?.streams ?? [];
  const first = probed.streams.find(({ codec_type }) => codec_type === 'video');
  return last.length > 0 && !last.some(({ id }) => id === first?.id);
}
