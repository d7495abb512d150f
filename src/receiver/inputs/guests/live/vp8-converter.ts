import type { Millis } from '../../../../base/units.ts';
import { type Ffmpeg, startFfmpeg } from '../../../../ffmpeg/ffmpeg.ts';
import { FLV_OUTPUT, readFlv } from '../../../../ffmpeg/flv.ts';
import { NO_PROBING } from '../../../../ffmpeg/probe.ts';
import { stallTimeout } from '../../../../ffmpeg/watchdog.ts';
import { chooseFormat, DEFAULT_LIMIT, defaultBitrate } from '../../../../media/format.ts';
import type { Size } from '../../../../media/frame.ts';
import { KeyframeGate } from '../../../../media/keyframe-gate.ts';
import { ivfFrame, ivfStart, vp8Size } from '../../../../media/vp8.ts';
import { encoderOptions } from '../../../../sources/encode/ffmpeg-process.ts';
import { LIVE_FPS, type LiveFrame } from './frame-numbering.ts';
import { checkSize } from './live-limits.ts';

/** With this many frames inside, ffmpeg is too slow, and misses frames up to a keyframe. Its start must fit in them. */
const MAX_INSIDE = 45;
/** ffmpeg is given the frames evenly spaced, and their own times are kept here. */
const STEP: Millis = 40;

export interface ConverterEvents {
  onFrame(frame: LiveFrame): void;
  onError(error: Error): void;
  requestKeyframe(): void;
}

/** One ffmpeg, for pictures of one size. */
interface Run {
  size: Size;
  ffmpeg: Promise<Ffmpeg>;
  written: number;
  inside: { number: number; time: Millis; missed: number }[];
}

/** Makes H.264 of a browser's VP8, with a keyframe wherever that has one. */
export class Vp8Converter {
  readonly #events: ConverterEvents;
  readonly #gate = new KeyframeGate();
  #run: Run | undefined;
  #gone: Promise<unknown> = Promise.resolve();
  #missed = 0;

  constructor(events: ConverterEvents) {
    this.#events = events;
  }

  /** Throws on a picture that is past the limits. */
  push(frame: LiveFrame): void {
    const size = frame.key ? checkSize(vp8Size(frame.data)) : undefined;
    if (size && (size.width !== this.#run?.size.width || size.height !== this.#run.size.height)) this.#restart(size);
    const run = this.#run;
    const full = !run || run.inside.length >= MAX_INSIDE;
    this.#missed += frame.missed;
    if (full) this.#gate.close();
    if (full || !this.#gate.pass(frame)) {
      this.#missed++;
      if (!full) this.#events.requestKeyframe();
      return;
    }
    const bytes = ivfFrame(frame.data, STEP * run.written);
    run.inside.push({ number: run.written++, time: frame.time, missed: this.#missed });
    this.#missed = 0;
    run.ffmpeg.then(
      ({ stdin }) => stdin.write(bytes),
      () => {},
    );
  }

  /** Resolves when no process is left. */
  async close(): Promise<void> {
    this.#stop();
    await this.#gone;
  }

  #stop(): void {
    const run = this.#run;
    this.#run = undefined;
    this.#missed += run?.inside.length ?? 0;
    this.#gone = Promise.all([this.#gone, run?.ffmpeg.then((ffmpeg) => ffmpeg.close()).catch(() => {})]);
  }

  /** The next starts once the last has gone, so that a size that keeps changing cannot pile up processes. */
  #restart(size: Size): void {
    this.#stop();
    const ffmpeg = this.#gone.then(() => {
      if (this.#run !== run) throw new Error('it is no longer needed');
      return startConversion(size);
    });
    const run: Run = { size, ffmpeg, written: 0, inside: [] };
    this.#run = run;
    this.#read(run).catch((error: Error) => this.#run === run && this.#events.onError(error));
  }

  async #read(run: Run): Promise<void> {
    const ffmpeg = await run.ffmpeg;
    ffmpeg.watchFor(stallTimeout('live'), () => (run.inside.length > 1 ? run.inside[0]?.number : undefined));
    for await (const { key, config, data, pts } of readFlv(ffmpeg.stdout)) {
      // The decoder gives nothing for a frame that is damaged, or is not meant to be shown.
      const taken = run.inside.splice(0, run.inside.findLastIndex(({ number }) => STEP * number <= pts) + 1);
      const time = taken.at(-1)?.time;
      const missed = taken.reduce((sum, each) => sum + each.missed, taken.length - 1);
      if (time !== undefined && this.#run === run) this.#events.onFrame({ key, config, data, time, missed });
    }
    await ffmpeg.exited;
    throw new Error('ffmpeg stopped converting the picture');
  }
}

async function startConversion(size: Size): Promise<Ffmpeg> {
  const limit =
    size.height > size.width
      ? { ...DEFAULT_LIMIT, width: DEFAULT_LIMIT.height, height: DEFAULT_LIMIT.width }
      : DEFAULT_LIMIT;
  const format = chooseFormat({ ...size, fps: LIVE_FPS }, {}, limit);
  // VP8 has no colours but BT.601's.
  const filters = `scale=${format.width}:${format.height}:in_color_matrix=bt601:out_color_matrix=bt709:flags=bilinear+accurate_rnd,format=yuv420p`;
  const encoding = encoderOptions(
    {
      ...format,
      bitrate: defaultBitrate(format),
      rateControl: 'ceiling',
      codec: 'x264',
      effort: 'medium',
      content: 'motion',
    },
    { filters },
  );
  const ffmpeg = await startFfmpeg({
    purpose: 'convert VP8',
    readLater: true,
    // Threads that work on whole frames would each hold one back.
    input: { url: 'pipe:0', options: ['-f', 'ivf', ...NO_PROBING, '-thread_type', 'slice'] },
    output: {
      url: 'pipe:1',
      options: [
        ...encoding,
        '-force_key_frames',
        'source',
        '-fps_mode',
        'passthrough',
        '-enc_time_base',
        `${STEP}/1000`,
        '-flush_packets',
        '1',
        ...FLV_OUTPUT,
      ],
    },
  });
  ffmpeg.stdin.write(ivfStart(size));
  return ffmpeg;
}
