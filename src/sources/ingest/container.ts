import { PassThrough, type Readable } from 'node:stream';
import { TackcastError } from '../../base/errors.ts';
import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { type Ffmpeg, type FfmpegInput, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { expandFlvTime, FLV_OUTPUT, FlvReader } from '../../ffmpeg/flv.ts';
import { type ProbedVideo, probe } from '../../ffmpeg/probe.ts';
import { stallTimeout, watchedOutput } from '../../ffmpeg/watchdog.ts';
import { chooseFormat, DEFAULT_LIMIT, defaultBitrate } from '../../media/format.ts';
import type { TimedFrame } from '../../media/frame.ts';
import { AUDIO_LEAD } from '../../media/frame.ts';
import { LOOKAHEAD, PACKET_TIME } from '../../media/opus.ts';
import { packetsOf, startOpusEncoder } from '../audio/encoder.ts';
import { filtersFor } from '../capture/filters.ts';
import { whyNotCopy } from '../copyable.ts';
import { encoderOptions } from '../encode/ffmpeg-process.ts';
import type { IngestStream } from './ingest-stream.ts';
import { PublisherClock } from './publisher-clock.ts';

/** Long enough for both tracks to have shown themselves, in µs. */
const PROBING = ['-analyzeduration', '400000'];
const DEMUXER = {
  // Plain `flv` disowns every time after they have started again from 0. A gap of under a day, in seconds, is left as it is.
  flv: ['-dts_delta_threshold', '86400', '-f', 'live_flv'],
  mpegts: ['-f', 'mpegts'],
};
/** A publisher that runs ahead of real time is made to wait. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
const CATCH_UP = { time: 200, frames: 120 } as const;

/**
 * Plays one publisher's FLV or MPEG-TS into an ingest stream, until its bytes end or `signal` aborts. Video that the player
 * could not decode is made H.264 on the way, unless `copy`. Rejects with the reason that it cannot be played.
 */
export async function playContainer(
  bytes: Readable,
  format: 'flv' | 'mpegts',
  stream: IngestStream,
  signal: AbortSignal,
  copy: boolean,
): Promise<void> {
  const [forProbe, forVideo, forAudio] = [new PassThrough(), new PassThrough(), new PassThrough()];
  let beganAt: Millis | undefined;
  bytes.on('data', (piece: Buffer) => {
    beganAt ??= performance.now();
    for (const branch of [forProbe, forVideo, forAudio]) if (branch.writable) branch.write(piece);
    if (forVideo.writableLength > MAX_WAITING_BYTES) bytes.pause();
    // The sound's reader keeps up with the picture's, unless something is wrong with it.
    if (forAudio.writableLength > 4 * MAX_WAITING_BYTES) forAudio.destroy();
  });
  forVideo.on('drain', () => bytes.resume());
  bytes.once('close', () => [forProbe, forVideo, forAudio].map((branch) => branch.end()));

  const probed: FfmpegInput = { url: 'pipe:0', options: ['-f', format, ...PROBING] };
  const input: FfmpegInput = { url: 'pipe:0', options: [...DEMUXER[format], ...PROBING] };
  const { video, audio } = await probe(probed, { stdin: forProbe }).finally(() => forProbe.destroy());
  if (!video || video.codec === 'unknown') throw new Error('it has no video that this ffmpeg can read. Publish H.264');
  if (copy && whyNotCopy(video))
    throw new TackcastError('NOT_COPYABLE', `it cannot be copied, since ${whyNotCopy(video)}`);
  if (!audio) forAudio.destroy();

  const running: Ffmpeg[] = [];
  const over = new AbortController();
  const stop = AbortSignal.any([signal, over.signal]);
  const start = async (starting: Promise<Ffmpeg>, from: Readable): Promise<Ffmpeg> => {
    const ffmpeg = await starting;
    running.push(ffmpeg);
    from.pipe(ffmpeg.stdin);
    void ffmpeg.exited.catch(() => {}).then(() => from.destroy());
    if (stop.aborted) ffmpeg.kill();
    else stop.addEventListener('abort', ffmpeg.kill);
    return ffmpeg;
  };
  const playAudio = async (ffmpeg: Ffmpeg, from: Millis, clock: PublisherClock): Promise<void> => {
    let time = from - LOOKAHEAD;
    for await (const data of watched(ffmpeg, packetsOf(ffmpeg))) {
      await sleepUntil(time + clock.shift - AUDIO_LEAD, stop);
      if (stop.aborted) return;
      stream.pushAudio({ time: time + clock.shift, data });
      time += PACKET_TIME;
    }
    await ffmpeg.exited.catch(({ message }: Error) => stream.report(`The picture goes on without sound: ${message}.`));
  };

  try {
    const output = {
      url: 'pipe:1',
      options: ['-map', `0:${video.streamIndex}`, ...videoOptions(video), '-flush_packets', '1', ...FLV_OUTPUT],
    };
    const [videoCopier, opus] = await Promise.all([
      start(startFfmpeg({ purpose: `read ${stream.name}`, readLater: true, input, output }), forVideo),
      audio &&
        start(
          startOpusEncoder({ ...input, ...audio, name: `the sound of ${stream.name}`, startsAt: (at) => at }),
          forAudio,
        ),
    ]);
    stream.begin({ fps: video.fps, audio: !!audio });
    let clock: PublisherClock | undefined;
    let playingAudio: Promise<void> | undefined;
    for await (const frames of batchesOf(videoCopier)) {
      const [first, newest] = [frames[0] as TimedFrame, frames.at(-1) as TimedFrame];
      // The first frame may have come long after the first byte. It came no earlier than its distance from the newest shows.
      clock ??= new PublisherClock(Math.max(beganAt ?? 0, performance.now() - (newest.dts - first.dts)));
      for (const frame of frames) {
        const dts = clock.map(frame.dts, performance.now());
        if (opus && audio) playingAudio ??= playAudio(opus, frame.pts + audio.delay, clock).catch(() => {});
        await sleepUntil(dts, stop);
        if (!stop.aborted) stream.push({ ...frame, dts, pts: dts + frame.pts - frame.dts });
      }
    }
    await Promise.all([videoCopier.exited, playingAudio]);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    over.abort();
    await Promise.all(running.map((ffmpeg) => ffmpeg.close()));
  }
}

/** A publisher may pause, so only bytes that ffmpeg does not take show that it has hung. */
function watched<T>(ffmpeg: Ffmpeg, output: AsyncIterable<T>): AsyncGenerator<T> {
  return watchedOutput(ffmpeg, output, stallTimeout('live'), ffmpeg.takenWhileOwed);
}

/** First all the frames that were waiting while the stream was probed, and then each as it comes. */
async function* batchesOf(ffmpeg: Ffmpeg): AsyncGenerator<TimedFrame[]> {
  const [flv, frames] = [new FlvReader(), [] as TimedFrame[]];
  let caughtUpAt: Millis | undefined;
  let last: Millis | undefined;
  for await (const piece of watched<Buffer>(ffmpeg, ffmpeg.stdout)) {
    for (const frame of flv.push(piece)) {
      last = expandFlvTime(frame.dts, last ?? frame.dts);
      frames.push({ ...frame, dts: last, pts: last + frame.pts - frame.dts });
    }
    if (frames.length === 0) continue;
    caughtUpAt ??= performance.now() + CATCH_UP.time;
    if (performance.now() >= caughtUpAt || frames.length >= CATCH_UP.frames) yield frames.splice(0);
  }
  if (frames.length > 0) yield frames;
}

function videoOptions(video: ProbedVideo): string[] {
  if (!whyNotCopy(video)) return ['-c', 'copy'];
  const format = chooseFormat(video, {}, DEFAULT_LIMIT);
  const filters = `fps=${format.fps},${filtersFor({ kind: 'live', video }, format)}`;
  const settings = {
    ...format,
    codec: 'x264',
    effort: 'low',
    content: 'motion',
    bitrate: defaultBitrate(format),
    rateControl: 'ceiling',
  } as const;
  return [...encoderOptions(settings, { filters }), '-force_key_frames', 'expr:gte(t,2*n_forced)'];
}
