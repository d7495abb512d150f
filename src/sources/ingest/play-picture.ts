import { Readable } from 'node:stream';
import { TackcastError } from '../../base/errors.ts';
import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import type { Ffmpeg } from '../../ffmpeg/ffmpeg.ts';
import { FLV_OUTPUT, readFlv } from '../../ffmpeg/flv.ts';
import { type ProbedVideo, probe, unanswered } from '../../ffmpeg/probe.ts';
import { chooseFormat, DEFAULT_LIMIT, defaultBitrate } from '../../media/format.ts';
import type { TimedFrame } from '../../media/frame.ts';
import { filtersFor } from '../capture/filters.ts';
import { whyNotCopy } from '../copyable.ts';
import { encoderOptions } from '../encode/ffmpeg-process.ts';
import { FrameRate } from './frame-rate.ts';
import type { IngestStream } from './ingest-stream.ts';
import type { Demuxer, Packet } from './packet.ts';
import { type Part, transcode } from './parts.ts';
import { type PublisherClock, SETTLING } from './publisher-clock.ts';

/** The first frame that ffmpeg is given has this time, so that none before it in display order is below 0. */
const ORIGIN: Millis = 1000;
export const NO_VIDEO = 'it has no video that this ffmpeg can read. Publish H.264';

/** Gives a publisher's picture to the stream as H.264, each frame at its time. */
export class PicturePlayer {
  readonly #stream: IngestStream;
  readonly #clock: PublisherClock;
  readonly #demuxer: Demuxer;
  readonly #copy: boolean;
  readonly #rate = new FrameRate();
  #firstAt: Millis | undefined;

  /** Video that the player could not decode is converted, unless `copy`. */
  constructor(stream: IngestStream, clock: PublisherClock, demuxer: Demuxer, copy: boolean) {
    this.#stream = stream;
    this.#clock = clock;
    this.#demuxer = demuxer;
    this.#copy = copy;
  }

  /** Each packet is told of as it arrives. */
  onPacket({ dts }: Packet, now: Millis): void {
    this.#firstAt ??= now;
    this.#rate.add(dts);
  }

  /** Rejects with the reason that it cannot be played. */
  async play(part: Part, signal: AbortSignal): Promise<void> {
    this.#stream.changing = true;
    const [probed] = await Promise.all([
      probeKeyframe(part.first),
      sleepUntil((this.#firstAt ?? 0) + SETTLING, signal),
    ]);
    if (!probed || probed.codec === 'unknown') throw new Error(NO_VIDEO);
    const reason = whyNotCopy(probed);
    if (this.#copy && reason) throw new TackcastError('NOT_COPYABLE', `it cannot be copied, since ${reason}`);
    this.#rate.start(this.#demuxer.fps);
    const asItIs = part.first.unit && !reason;
    const frames = asItIs ? framesOf(part) : this.#convert(part, { ...probed, fps: this.#rate.fps }, signal);
    for await (const frame of frames) {
      await sleepUntil(frame.dts + this.#clock.shift, signal);
      if (signal.aborted) return;
      const { shift } = this.#clock;
      this.#stream.publication.fps = this.#rate.fps;
      this.#stream.push({ ...frame, dts: frame.dts + shift, pts: frame.pts + shift }, asItIs ? probed : undefined);
    }
  }

  async *#convert(part: Part, video: ProbedVideo, signal: AbortSignal): AsyncGenerator<TimedFrame> {
    const { dts, container, header } = part.first;
    const start = dts - ORIGIN;
    async function* input(): AsyncGenerator<Buffer> {
      yield header(video.fps);
      for await (const packet of part) yield packet.bytesAt(packet.dts - start);
    }
    const options = [...conversion(video), '-flush_packets', '1', ...FLV_OUTPUT];
    const read = ({ stdout }: Ffmpeg): AsyncIterable<TimedFrame> => readFlv(stdout);
    const job = { purpose: `read ${this.#stream.name}`, container, input: input(), options, read };
    for await (const frame of transcode(job, signal))
      yield { ...frame, dts: start + frame.dts, pts: start + frame.pts };
  }
}

async function* framesOf(part: Part): AsyncGenerator<TimedFrame> {
  for await (const { unit, dts, delay } of part) if (unit) yield { ...unit, dts, pts: dts + delay };
}

async function probeKeyframe({ container, header, bytesAt }: Packet): Promise<ProbedVideo | undefined> {
  const stdin = Readable.from([header(1), bytesAt(0)]);
  return (await probe({ url: 'pipe:0', options: ['-f', container] }, { stdin }).catch(unanswered))?.video;
}

/** Every frame keeps its own time, so the rate may vary. */
function conversion(video: ProbedVideo): string[] {
  if (!whyNotCopy(video)) return ['-c', 'copy'];
  const format = { ...chooseFormat(video, {}, DEFAULT_LIMIT), fps: video.fps };
  const settings = {
    ...format,
    codec: 'x264',
    effort: 'low',
    content: 'motion',
    bitrate: defaultBitrate(format),
    rateControl: 'ceiling',
  } as const;
  const options = encoderOptions(settings, { filters: filtersFor({ kind: 'file', video }, format, 'null') });
  // x264 shares out its bits by the rate, which ffmpeg has had no time to measure.
  const params = options.indexOf('-x264-params') + 1;
  return [
    ...options.with(params, `${options[params]}:fps=${Math.round(video.fps)}`),
    ...['-fps_mode', 'passthrough', '-enc_time_base', '1:1000'],
    ...['-force_key_frames', 'expr:not(lt(t,prev_forced_t+2))'],
  ];
}
