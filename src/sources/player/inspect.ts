import type { FfmpegInput } from '../../ffmpeg/ffmpeg.ts';
import {
  ffprobe,
  PLAIN_VIDEO,
  type Probed,
  type ProbedVideo,
  ProbeError,
  type ProbeOptions,
  probe,
  uprightPhoto,
} from '../../ffmpeg/probe.ts';
import type { Location } from './location.ts';

const STILL_FPS = 10;
const WAVEFORM = { width: 1280, height: 720, fps: 30 };
/** ffmpeg would draw these as a terminal would. */
const TEXT_FORMATS = ['tty', 'bin', 'xbin', 'adf', 'idf'];

/** Something that can be played. */
export interface Media {
  /** Its `input` has the options with which ffmpeg finds the same streams. */
  location: Location;
  probed: Probed;
  /** What is shown of it. Its `codec` is `sound` for a waveform. */
  video: ProbedVideo;
  /** It is a single picture. */
  still?: 'photo' | 'cover' | undefined;
  /** It comes at its own pace, and cannot be paused: a tuner, a camera, live HLS. A pipe is not live. */
  live: boolean;
  /** It is live and its timestamps are made up, so its frames are timed as they arrive. */
  untimed: boolean;
  /** ffmpeg's `-ss` works on it. */
  seekable: boolean;
}

/** Rejects with the reason that it cannot be played. */
export async function inspect(location: Location, signal?: AbortSignal): Promise<Media> {
  const refuse = (cause: string, remedy = 'Choose a video, a picture or a sound that ffmpeg can read.'): Error =>
    new Error(`Cannot play ${location.name}: ${cause}. ${remedy}`);
  const options = { signal, timeout: location.kind === 'disk' ? undefined : 20_000 };
  const probed = await probe(location.input, options).catch((error: unknown) => {
    if (!(error instanceof ProbeError)) throw error;
    if (!/moov atom/.test(error.message)) throw refuse(error.message);
    throw refuse('it has no index, so it was cut off before its end or is no MP4 at all', 'Copy or download it again.');
  });
  if (TEXT_FORMATS.includes(probed.container)) throw refuse('it is text');
  const shown = await videoOf(probed, location.input, options);
  if (!shown) throw refuse('it has neither a picture nor sound');
  const { kind } = location;
  const live = kind === 'camera' || (kind === 'web' && !shown.still && !probed.duration && !isWholeFile(probed));
  const untimed = live && (probed.container === 'mpjpeg' || !shown.video.seekable);
  const reachable =
    kind === 'disk' ||
    (kind === 'web' && !live && (isSegmented(probed) || (await takesRanges(location.input, options))));
  return { location, probed, ...shown, live, untimed, seekable: reachable && shown.video.seekable };
}

const isSegmented = ({ container }: Probed): boolean => container === 'hls' || container === 'dash';
const isWholeFile = (probed: Probed): boolean => probed.sized && !isSegmented(probed);

/** ffmpeg fails to open an address at an offset if the server ignores Range. */
function takesRanges(input: FfmpegInput, options: ProbeOptions): Promise<boolean> {
  const atOffset = { ...input, options: [...input.options, '-offset', '1', '-f', 'data', '-probesize', '32'] };
  return ffprobe(atOffset, [], options).then(
    () => true,
    (error: unknown) => {
      if (error instanceof ProbeError) return false;
      throw error;
    },
  );
}

/** Its video; or its photo; or for sound alone, its cover or else its waveform. */
async function videoOf(
  { video, cover, audio, container, duration }: Probed,
  input: FfmpegInput,
  options: ProbeOptions,
): Promise<Pick<Media, 'video' | 'still'> | undefined> {
  if (video && (/^(image2|ico)$|_pipe$/.test(container) || (video.single && !audio && /gif|png|av1/.test(video.codec))))
    return { video: { ...(await uprightPhoto(input, video, options)), fps: STILL_FPS }, still: 'photo' };
  if (video) return { video };
  if (cover && audio && duration) return { video: { ...cover, fps: STILL_FPS }, still: 'cover' };
  return audio && { video: { ...PLAIN_VIDEO, ...WAVEFORM, codec: 'sound', streamIndex: audio.streamIndex } };
}
