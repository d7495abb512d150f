import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import { flvFrame, flvStart } from '../../ffmpeg/flv.ts';
import { NO_PROBING, type ProbedVideo } from '../../ffmpeg/probe.ts';
import { stallTimeout } from '../../ffmpeg/watchdog.ts';
import type { TimedFrame, VideoFormat } from '../../media/frame.ts';
import { KeyframeGate } from '../../media/keyframe-gate.ts';
import { type CaptureControl, type RawFrame, startCapture } from '../capture/capture.ts';
import type { Input } from '../capture/inputs.ts';
import type { IngestStream } from './ingest-stream.ts';

/** With nothing new for this long, the last picture is given again: for a keyframe, and to be sharpened. */
const REPEAT = { first: 100, later: 33 } as const;
/** A picture with this many behind it is only being decoded through. */
const MAX_BEHIND = 6;
/** A picture that has stood for longer is given as if it were this old. One that is merely late keeps its time, as its sound does. */
const OLDEST: Millis = 4000;
/** A decoder that has this much waiting is too slow, and misses frames up to a keyframe. */
const MAX_UNREAD_BYTES = 8 * 1024 * 1024;
/** Pictures that came while the decoder and the encoder were starting are shown at this speed, for at most so long. */
const CATCH_UP = { speed: 2, time: 3000, firstFrame: 500 } as const;

export interface DecodeOptions {
  /** Frames are left out only above this rate, since the stream's own may rise. */
  maxFps: number;
  /** Pictures after this time are still to be shown. With Infinity, it starts at the newest. */
  shownUntil: Millis;
  /** Aborts when the encoder has given its first frame, which takes it longest. */
  encoding: AbortSignal;
}

export function decoderInput({ name }: IngestStream, video: ProbedVideo): Input {
  // Threads that work on whole frames would each hold one back.
  const options = ['-f', 'flv', ...NO_PROBING, '-thread_type', 'slice'];
  return { kind: 'live', name, video, open: () => ({ url: 'pipe:0', options }) };
}

/** An ingest stream as raw frames. It stands in for `capture`. */
export async function* decodeIngest(
  stream: IngestStream,
  input: Input,
  format: VideoFormat & { bitrate: number },
  { ready, signal }: CaptureControl,
  { maxFps, shownUntil, encoding }: DecodeOptions,
): AsyncGenerator<RawFrame> {
  const { ffmpeg, reader, close } = await startCapture(input, format);
  /** The times of the frames inside, in the order that they come out. */
  const inside: Millis[] = [];
  let origin: Millis | undefined;
  const gate = new KeyframeGate();
  let room = Number.POSITIVE_INFINITY;
  ffmpeg.watchFor(stallTimeout('live'), ffmpeg.takenWhileOwed);
  const write = (frame: TimedFrame): void => {
    const full = ffmpeg.stdin.writableLength >= room;
    if (full) gate.close();
    // Once it has been stopped, the frames may be in another format.
    if (full || signal.aborted || !gate.pass(frame)) return;
    if (origin === undefined) ffmpeg.stdin.write(flvStart(frame.config, input.video.fps));
    origin ??= frame.dts;
    const dts = Math.max(0, Math.round(frame.dts - origin));
    ffmpeg.stdin.write(flvFrame({ ...frame, dts, pts: dts + Math.round(frame.pts - frame.dts) }));
    inside.splice(inside.findLastIndex((time) => time <= frame.pts) + 1, 0, frame.pts);
  };
  for (const frame of stream.gop.frames) write(frame);
  room = ffmpeg.stdin.writableLength + MAX_UNREAD_BYTES;
  stream.on('frame', write);

  let newest: { pixels: Buffer; time: Millis; users: number; fresh: boolean } | undefined;
  const release = (image: typeof newest): void => {
    if (image && --image.users === 0) reader.release(image.pixels);
  };
  let wake = (): void => {};
  let ended = false;
  void (async (): Promise<void> => {
    const owedFrom = Math.max(shownUntil, performance.now() - CATCH_UP.time);
    let catchUpUntil = performance.now() + CATCH_UP.time;
    for (let pixels = await reader.next(); pixels; pixels = await reader.next()) {
      release(newest);
      newest = { pixels, time: inside.shift() ?? performance.now(), users: 1, fresh: true };
      if (newest.time > owedFrom && performance.now() < catchUpUntil) {
        await ready.catch(() => {});
        wake();
        await sleepUntil(performance.now() + CATCH_UP.firstFrame, AbortSignal.any([signal, encoding]));
        const next = inside[0] ?? newest.time;
        if (next > performance.now() - 1000 / format.fps) catchUpUntil = 0;
        else
          await sleepUntil(
            performance.now() + Math.min(next - newest.time, 1000 / format.fps) / CATCH_UP.speed,
            signal,
          );
      } else if (inside.length < MAX_BEHIND) {
        wake();
      }
    }
    ended = true;
    wake();
  })();

  try {
    await ready;
    let last = { time: Number.NEGATIVE_INFINITY, at: 0, repeated: true };
    for (let index = 0; !signal.aborted && !ended; ) {
      const woken = await new Promise<boolean>((resolve) => {
        const timer = setTimeout(
          resolve,
          last.repeated ? Math.max(REPEAT.later, 1000 / format.fps) : Math.max(REPEAT.first, 1500 / format.fps),
          false,
        );
        wake = (): void => {
          clearTimeout(timer);
          resolve(true);
        };
      });
      if (signal.aborted || (!woken && stream.changing)) continue;
      const [image, now] = [newest, performance.now()];
      if (!image || (woken && image.time - last.time < 750 / maxFps && now - last.at < 1000 / maxFps)) continue;
      // A frame that the decoder gave nothing for would make every later time wrong.
      if (!woken && !image.fresh && inside.length >= MAX_BEHIND) inside.shift();
      const time =
        woken || index === 0
          ? Math.max(image.time, last.time + 1, now - OLDEST)
          : Math.min(now, last.time + now - last.at);
      last = { time, at: now, repeated: !woken };
      image.fresh = false;
      image.users++;
      stream.decodedTime = image.time;
      yield { index: index++, time, pixels: image.pixels, release: () => release(image) };
    }
    if (!signal.aborted) await ffmpeg.exited;
  } finally {
    stream.off('frame', write);
    await close();
  }
}
