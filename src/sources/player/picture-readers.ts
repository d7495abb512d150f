import type { Millis } from '../../base/units.ts';
import { type Ffmpeg, type FfmpegJob, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { FLV_OUTPUT, readFlv } from '../../ffmpeg/flv.ts';
import { RAW_OUTPUT, startRawFfmpeg } from '../../ffmpeg/raw-reader.ts';
import { STAMP_FORMAT, stamped } from '../../ffmpeg/stamps.ts';
import type { TimedFrame } from '../../media/frame.ts';
import type { Pixels } from './picture-output.ts';
import { pictureGraphOf, type ReadRequest } from './read-plan.ts';
import type { Picture } from './readahead.ts';

/** FLV has no negative times, which B-frames and edit lists begin with. */
const FLV_BIAS: Millis = 600_000;
/** FLV rounds times to this. */
const ROUNDING: Millis = 2;

/** An ffmpeg that gives an item's pictures. */
export interface PictureRun<Frame> {
  ffmpeg: Ffmpeg;
  pictures: AsyncIterable<Picture<Frame>>;
  close(): Promise<void>;
}

/** `job` has the input, and any outputs and pipes that are for the sound. */
export type PictureReader<Frame> = (request: ReadRequest, job: FfmpegJob) => Promise<PictureRun<Frame>>;

export const readRawPictures: PictureReader<Pixels> = async (request, { output, pipes = 0, ...job }) => {
  const { still, untimed } = request.item.media;
  const count = still ? ['-frames:v', '1'] : [];
  const options = [
    ...['-filter_complex', `${pictureGraphOf(request)};[shown]split[stamps][raw]`],
    ...output.options,
    // The times go first: a frame's pipe may be full until the frame before has had its time.
    ...['-map', '[stamps]', ...count, '-c:v', 'wrapped_avframe', '-enc_time_base', '1/90000'],
    ...['-fps_mode', 'passthrough', '-flush_packets', '1', '-f', STAMP_FORMAT, `pipe:${3 + pipes}`],
    ...['-map', '[raw]', ...count, '-enc_time_base', '1/90000', ...RAW_OUTPUT],
  ];
  const { ffmpeg, reader, close } = await startRawFfmpeg(
    { ...job, pipes: pipes + 1, output: { ...output, options } },
    request.format,
  );
  async function* pictures(): AsyncGenerator<Picture<Pixels>> {
    let firstAt: Millis | undefined;
    for await (const [pixels, stamp] of stamped(reader, ffmpeg.pipes[pipes] as Ffmpeg['stdout'])) {
      firstAt ??= performance.now();
      const frame = { pixels, users: 1, free: (): void => reader.release(pixels) };
      yield { position: untimed ? performance.now() - firstAt : stamp, delay: 0, bytes: pixels.length, frame };
    }
  }
  return { ffmpeg, pictures: pictures(), close };
};

export const readCodedPictures: PictureReader<TimedFrame> = async (request, { output, ...job }) => {
  const options = [
    ...output.options,
    ...['-map', `0:${request.item.media.video.streamIndex}`, '-c', 'copy'],
    ...['-output_ts_offset', String(FLV_BIAS / 1000), '-flush_packets', '1', ...FLV_OUTPUT],
  ];
  const ffmpeg = await startFfmpeg({ ...job, readLater: true, output: { ...output, options } });
  async function* pictures(): AsyncGenerator<Picture<TimedFrame>> {
    const passes = decodableFrom(request);
    for await (const read of readFlv(ffmpeg.stdout)) {
      const frame = { ...read, dts: read.dts - FLV_BIAS, pts: read.pts - FLV_BIAS };
      if (passes(frame)) yield { position: frame.dts, delay: frame.pts - frame.dts, bytes: frame.data.length, frame };
    }
  }
  return { ffmpeg, pictures: pictures(), close: ffmpeg.close };
};

/** Passes frames from the keyframe at `from`, without those that are predicted from before it; or from where another reading stopped. */
export function decodableFrom({
  from,
  continuesAfter,
}: Pick<ReadRequest, 'from' | 'continuesAfter'>): (frame: Pick<TimedFrame, 'pts' | 'key'>) => boolean {
  let first: Millis | undefined = from > 0 || continuesAfter !== undefined ? undefined : Number.NEGATIVE_INFINITY;
  let opening = true;
  return ({ pts, key }) => {
    if (first === undefined && continuesAfter !== undefined && Math.abs(pts - continuesAfter) < ROUNDING) {
      first = Number.NEGATIVE_INFINITY;
      return false;
    }
    if (first === undefined && key && pts > (continuesAfter ?? from - ROUNDING)) first = pts;
    if (first === undefined) return false;
    opening &&= pts <= first;
    return !opening || pts >= first;
  };
}
