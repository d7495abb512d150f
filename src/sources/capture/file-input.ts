import { access, constants, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { TackcastError } from '../../base/errors.ts';
import type { Millis } from '../../base/units.ts';
import { type FfmpegInput, URL_SECRETS } from '../../ffmpeg/ffmpeg.ts';
import {
  firstKeyframe,
  PLAIN_VIDEO,
  type Probed,
  type ProbedVideo,
  ProbeError,
  probe,
  uprightPhoto,
} from '../../ffmpeg/probe.ts';
import type { Input, InputOptions } from './inputs.ts';

/** A server that sends nothing for this long has gone. */
const DOWNLOAD_TIMEOUT: Millis = 15_000;
/** In frames: x264's default, which is more than any broadcast's. */
const LONGEST_GOP = 251;
const PHOTO = { fps: 10, time: 10_000 } as const;
const WAVEFORM = { width: 1280, height: 720, fps: 30 };
/** ffmpeg would draw these as a terminal would. */
const TEXT_FORMATS = ['tty', 'bin', 'xbin', 'adf', 'idf'];

/** A file or an http URL. Rejects with the reason that it cannot be played. */
export async function openFile(source: string, { loop = false, duration }: InputOptions): Promise<Input> {
  const remote = /^https?:\/\//i.test(source);
  const name = remote ? source.replace(URL_SECRETS, '$1$2') : source;
  if (!remote) await checkReadable(source);
  const refuse = (cause: string, remedy = 'Choose a video, a picture or a sound that ffmpeg can read.'): Error =>
    new Error(`Cannot play ${name}: ${cause}. ${remedy}`);

  const location = locate(source, remote, loop);
  const probed = await probe(location).catch((error: unknown) => {
    if (!(error instanceof ProbeError)) throw error;
    if (!/moov atom/.test(error.message)) throw refuse(error.message);
    throw refuse('it has no index, so it was cut off before its end or is no MP4 at all', 'Copy or download it again.');
  });
  if (TEXT_FORMATS.includes(probed.container)) throw refuse('it is text');
  const shown = await videoOf(probed, location, loop ? Number.POSITIVE_INFINITY : duration && 1000 * duration);
  if (!shown) throw refuse('it has neither a picture nor sound');
  if (loop && !shown.video.seekable)
    throw new Error(`A loop cannot go back to the start of ${name}, a bare stream. Put it in an .mp4 or .mkv first.`);

  const { audio } = probed;
  const skipped =
    audio && shown.video.startsAnywhere ? await firstKeyframe(location, shown.video.streamIndex, LONGEST_GOP) : 0;
  const again = loop && shown.holds === undefined ? ['-stream_loop', '-1'] : [];
  return {
    ...{ kind: 'file', name, loops: loop, ...shown },
    audio: audio && {
      ...audio,
      ...location,
      name: `the sound of ${name}`,
      startsAt: (start) => start + audio.delay - skipped,
    },
    open: (_format, _bitrate, once) => ({ ...location, options: [...location.options, ...(once ? [] : again)] }),
  };
}

function locate(source: string, remote: boolean, loop: boolean): FfmpegInput {
  if (remote)
    return {
      url: source,
      options: ['-rw_timeout', String(1000 * DOWNLOAD_TIMEOUT), ...(loop ? ['-reconnect', '1'] : [])],
    };
  // Behind `file:`, no name is taken for an option or a protocol. A picture's could still be taken for a numbered series.
  const url = `file:${resolve(source)}`;
  const series = /%.*\.(png|jpe?g|bmp|tiff?|webp|p[bgp]m|tga|jp2|exr)$/is.test(url);
  return { url, options: series ? ['-f', 'image2', '-pattern_type', 'none'] : [] };
}

/** Its video; or its photo, held; or for sound alone, its cover or else its waveform. */
async function videoOf(
  { video, cover, audio, container, duration }: Probed,
  location: FfmpegInput,
  photoTime: Millis | undefined,
): Promise<{ video: ProbedVideo; holds?: Millis } | undefined> {
  if (video && (/^(image2|ico)$|_pipe$/.test(container) || (video.single && !audio && /gif|png|av1/.test(video.codec))))
    return { video: { ...(await uprightPhoto(location, video)), fps: PHOTO.fps }, holds: photoTime ?? PHOTO.time };
  if (video) return { video };
  if (cover && audio && duration) return { video: { ...cover, fps: PHOTO.fps }, holds: duration };
  return audio && { video: { ...PLAIN_VIDEO, ...WAVEFORM, codec: 'sound', streamIndex: audio.streamIndex } };
}

async function checkReadable(name: string): Promise<void> {
  const cannotRead = `Cannot read ${name.replace(URL_SECRETS, '$1$2')}`;
  const refuse = (cause: string, remedy: string): Error => new Error(`${cannotRead}: ${cause}. ${remedy}`);
  try {
    await access(name, constants.R_OK);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EACCES')
      throw refuse('permission denied', "Check the file's permissions.");
    if (/^\w+:\/\//.test(name))
      throw new TackcastError('UNSUPPORTED_SCHEME', `${cannotRead}: only http and https addresses can be played.`);
    throw new TackcastError('NO_SUCH_FILE', `${cannotRead}: no such file.`);
  }
  const stats = await stat(name);
  if (!stats.isFile())
    throw refuse(`it is ${stats.isDirectory() ? 'a folder' : 'not a plain file'}`, 'Give a video file.');
  if (stats.size === 0) throw refuse('it is empty', 'Copy or download it again.');
}
