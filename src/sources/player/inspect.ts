import type { FfmpegInput } from '../../ffmpeg/ffmpeg.ts';
import { PLAIN_VIDEO, type Probed, type ProbedVideo, ProbeError, probe, uprightPhoto } from '../../ffmpeg/probe.ts';
import type { Location } from './location.ts';

const STILL_FPS = 10;
const WAVEFORM = { width: 1280, height: 720, fps: 30 };
/** ffmpeg would draw these as a terminal would. */
const TEXT_FORMATS = ['tty', 'bin', 'xbin', 'adf', 'idf'];

/** Something that can be played. */
export interface Media {
  location: Location;
  probed: Probed;
  /** What is shown of it. Its `codec` is `sound` for a waveform. */
  video: ProbedVideo;
  /** It is a single picture. */
  still?: 'photo' | 'cover' | undefined;
}

/** Rejects with the reason that it cannot be played. */
export async function inspect(location: Location): Promise<Media> {
  const refuse = (cause: string, remedy = 'Choose a video, a picture or a sound that ffmpeg can read.'): Error =>
    new Error(`Cannot play ${location.name}: ${cause}. ${remedy}`);
  const probed = await probe(location.input).catch((error: unknown) => {
    if (!(error instanceof ProbeError)) throw error;
    if (!/moov atom/.test(error.message)) throw refuse(error.message);
    throw refuse('it has no index, so it was cut off before its end or is no MP4 at all', 'Copy or download it again.');
  });
  if (TEXT_FORMATS.includes(probed.container)) throw refuse('it is text');
  const shown = await videoOf(probed, location.input);
  if (!shown) throw refuse('it has neither a picture nor sound');
  return { location, probed, ...shown };
}

/** Its video; or its photo; or for sound alone, its cover or else its waveform. */
async function videoOf(
  { video, cover, audio, container, duration }: Probed,
  input: FfmpegInput,
): Promise<Pick<Media, 'video' | 'still'> | undefined> {
  if (video && (/^(image2|ico)$|_pipe$/.test(container) || (video.single && !audio && /gif|png|av1/.test(video.codec))))
    return { video: { ...(await uprightPhoto(input, video)), fps: STILL_FPS }, still: 'photo' };
  if (video) return { video };
  if (cover && audio && duration) return { video: { ...cover, fps: STILL_FPS }, still: 'cover' };
  return audio && { video: { ...PLAIN_VIDEO, ...WAVEFORM, codec: 'sound', streamIndex: audio.streamIndex } };
}
