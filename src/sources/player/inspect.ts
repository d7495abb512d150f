import { isKnown } from '../../ffmpeg/main-streams.ts';
import { ASSUMED_FPS, NO_PROBING, PLAIN_VIDEO, type Probed, type ProbedVideo, ProbeError } from '../../ffmpeg/probe.ts';
import { readHead } from './head.ts';
import { isFile, type Location } from './location.ts';
import { FOLLOW_PIDS, hasMovedPids } from './moved-pids.ts';
import { type Detailed, detailPhoto, detailVideo } from './picture-details.ts';
import { indexComesLast } from './pipe.ts';
import {
  ask,
  framesOf,
  isFragmented,
  isSegmented,
  type Survey,
  survey,
  withOptions,
  withoutDuration,
} from './survey.ts';
import {
  HEIF_BRANDS,
  IN_TILES,
  isUnreachable,
  NO_ANSWER,
  NO_RANGES,
  type Refusal,
  SIGNATURE_BYTES,
  whyUnplayable,
} from './unplayable.ts';
import { UPLOADED_VIDEO, whyTooLarge, whyUploadUnplayable } from './upload.ts';

const STILL_FPS = 10;
const WAVEFORM = { width: 1280, height: 720, fps: 30 };
/** ffmpeg would draw these as a terminal would. */
const TEXT_FORMATS = ['tty', 'bin', 'xbin', 'adf', 'idf'];
const PHOTO_FORMATS = /^(image2|ico)$|_pipe$/;
const MP4_ADDRESS = /^[^?#]*\.(mp4|m4[avb]|mov|3gp)([?#]|$)/i;
/** In bytes: ffmpeg's buffer, within which it can go back on any server. */
const BUFFERED = 32_768;

/** Something that can be played. */
export interface Media {
  /** Its `input` has the options with which ffmpeg finds and decodes the same streams. */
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
  // ffprobe would download all of it, to reach the index.
  const ranges =
    location.kind === 'web' && MP4_ADDRESS.test(location.input.url) ? await checkRanges(location, signal) : undefined;
  const found = await surveyWhole(location, signal).catch(async (error: unknown) => {
    throw error instanceof ProbeError ? await explain(location, error.message, signal) : error;
  });
  await checkPlayable(location, found, signal);
  const surveyed = { ...location, input: found.input };
  const { video, still, options } = await shownOf(surveyed, found, signal);

  const live = found.endless && !still;
  const stored = location.kind === 'web' && !found.endless && !still;
  const reachable =
    isFile(location) || (stored && (isSegmented(found.probed) || (ranges ?? (await checkRanges(location, signal)))));
  const probed = !reachable && isFragmented(found.probed) ? withoutDuration(found.probed) : found.probed;
  const untimed = live && !video.seekable;
  return {
    location: withOptions(surveyed, location.kind === 'upload' && !still ? [...options, ...UPLOADED_VIDEO] : options),
    probed,
    video: {
      ...video,
      ...(untimed && { fps: Math.max(video.fps, ASSUMED_FPS), variable: true }),
      ...(!probed.duration && { duration: undefined }),
    },
    still,
    live,
    untimed,
    seekable: reachable && video.seekable,
  };
}

async function surveyWhole(location: Location, signal: AbortSignal | undefined): Promise<Survey> {
  const found = await survey(location, signal);
  return (await hasMovedPids(location, found, signal)) ? survey(withOptions(location, FOLLOW_PIDS), signal) : found;
}

function refuse({ name }: Location, refusal: Refusal): Error {
  const { cause, remedy = 'Choose a video, a picture or a sound that ffmpeg can read.' } = refusal;
  return new Error(`Cannot play ${name}: ${cause}. ${remedy}`);
}

async function explain(location: Location, complaint: string, signal: AbortSignal | undefined): Promise<Error> {
  if (location.kind === 'camera' && /^Invalid data/.test(complaint)) return refuse(location, NO_ANSWER);
  const head = isUnreachable(complaint) ? Buffer.alloc(0) : await readHead(location, SIGNATURE_BYTES, signal);
  return refuse(location, (location.kind === 'upload' ? whyUploadUnplayable : whyUnplayable)(head, complaint));
}

async function checkPlayable(location: Location, found: Survey, signal: AbortSignal | undefined): Promise<void> {
  const { container, streams, video, audio } = found.probed;
  const isUpload = location.kind === 'upload';
  const tooLarge = isUpload && whyTooLarge(found, PHOTO_FORMATS.test(container) || isHeif(found));
  if (tooLarge) throw refuse(location, tooLarge);
  if (TEXT_FORMATS.includes(container)) throw refuse(location, { cause: 'it is text' });
  if (!video && !audio) throw await explain(location, 'it has neither a picture nor sound', signal);
  const main = streams.find(({ index }) => index === (video ?? audio)?.streamIndex) ?? {};
  if (isHeif(found) && streams.some(({ disposition }) => disposition?.dependent))
    throw isUpload ? await explain(location, IN_TILES.cause, signal) : refuse(location, IN_TILES);
  if (!main.codec_name) {
    const tag = main.codec_tag_string?.replace(/[^\w ]/g, '');
    throw refuse(location, {
      cause: `its ${video ? 'video' : 'sound'} is in a format that this ffmpeg does not know (${tag})`,
    });
  }
  if (PHOTO_FORMATS.test(container) && !isKnown(main))
    throw await explain(location, 'its picture cannot be decoded', signal);
}

function isHeif({ report }: Survey): boolean {
  const brand = report.format?.tags?.major_brand ?? '';
  return brand === 'avif' || HEIF_BRANDS.test(brand);
}

/** Its video; or its photo; or for sound alone, its cover or else its waveform. */
async function shownOf(
  location: Location,
  found: Survey,
  signal: AbortSignal | undefined,
): Promise<Detailed & Pick<Media, 'still'>> {
  const { video, cover, audio, container, duration } = found.probed;
  const still = async (kind: Media['still'], picture: ProbedVideo): Promise<Detailed & Pick<Media, 'still'>> => {
    const detailed = await detailPhoto(location, found, picture, signal);
    return { ...detailed, video: { ...detailed.video, fps: STILL_FPS }, still: kind };
  };
  if (video && isPictureStream(found, video))
    return { video: { ...video, seekable: false, timed: false }, options: [] };
  if (
    video &&
    (PHOTO_FORMATS.test(container) || (video.single && !audio && (/gif|png|av1/.test(video.codec) || isHeif(found))))
  )
    return still('photo', video);
  if (video) return detailVideo(location, found, video, signal);
  if (cover && duration) return still('cover', cover);
  return { video: { ...PLAIN_VIDEO, ...WAVEFORM, codec: 'sound', streamIndex: audio?.streamIndex ?? 0 }, options: [] };
}

/** Pictures one after another, as some cameras send them. A photo's second picture is a smaller preview or a gain map. */
function isPictureStream({ report, probed }: Survey, { streamIndex }: ProbedVideo): boolean {
  const [first, second] = framesOf(report, streamIndex);
  return PHOTO_FORMATS.test(probed.container) && !probed.sized && !!second && second.width === first?.width;
}

/** Whether the server takes Range requests. Rejects if the file cannot be played without them. */
async function checkRanges(location: Location, signal: AbortSignal | undefined): Promise<boolean> {
  try {
    // ffmpeg fails to open an address at an offset that the server ignores.
    await ask(location, ['-offset', '1', '-f', 'data', ...NO_PROBING], signal);
    return true;
  } catch (error) {
    if (!(error instanceof ProbeError)) throw error;
    if (isUnreachable(error.message)) throw refuse(location, whyUnplayable(Buffer.alloc(0), error.message));
  }
  // A live stream may take long to give a whole buffer.
  if (!indexComesLast(await readHead(location, SIGNATURE_BYTES, signal))) return false;
  if ((await readHead(location, BUFFERED + 1, signal)).length > BUFFERED) throw refuse(location, NO_RANGES);
  return false;
}
