import { execFile } from 'node:child_process';
import type { Millis } from '../transport/units.ts';
import { causeIn, type FfmpegInput } from './ffmpeg.ts';
import type { VideoFormat } from './frame.ts';
import { diesWithUs, killOnExit, requireProgram } from './programs.ts';

/** Long enough for a slow disk, short enough to report a capture that hangs within 5 s. */
const TIMEOUT: Millis = 4000;
const ASSUMED_FPS = 30;

/** A video stream, with its size as it is shown: upright, in square pixels. */
export interface ProbedVideo extends VideoFormat {
  streamIndex: number;
  codec: string;
  pixelFormat: string;
  /** Undefined when the stream does not say. */
  colourMatrix: string | undefined;
  rotated: boolean;
  /** False for a bare stream, and for B-frames in AVI, whose display times only a decoder can find. */
  timed: boolean;
  seekable: boolean;
}

export interface Probed {
  /** The first video stream. */
  video: ProbedVideo | undefined;
  /** The sound that a player would choose, and how long after the picture it starts. */
  sound: { streamIndex: number; delay: Millis } | undefined;
}

interface Stream {
  index: number;
  codec_type?: string;
  start_time?: string;
  channels?: number;
  codec_name?: string;
  has_b_frames?: number;
  width?: number;
  height?: number;
  pix_fmt?: string;
  color_space?: string;
  sample_aspect_ratio?: string;
  avg_frame_rate?: string;
  r_frame_rate?: string;
  disposition?: { attached_pic?: number; default?: number };
  side_data_list?: { rotation?: number }[];
}

/** ffprobe ran, and could not read the input. */
export class ProbeError extends Error {}

export async function probe(input: FfmpegInput, env?: NodeJS.ProcessEnv): Promise<Probed> {
  const { streams = [], format } = await ffprobe<{ streams?: Stream[]; format?: { format_name?: string } }>(
    input,
    ['-show_streams', '-show_format'],
    env,
  );
  const video = streams.find(({ width, disposition }) => width && !disposition?.attached_pic);
  const sounds = streams.filter(({ codec_type, channels }) => codec_type === 'audio' && channels);
  const sound = sounds.find(({ disposition }) => disposition?.default) ?? sounds[0];
  return {
    video: video && describe(video, format?.format_name),
    sound: sound && {
      streamIndex: sound.index,
      delay: 1000 * (Number(sound.start_time) - Number(video?.start_time)) || 0,
    },
  };
}

/** How much of a stream comes before its start, hidden by an edit list. */
export async function hiddenLead(input: FfmpegInput, streamIndex: number): Promise<Millis> {
  const { packets, streams } = await ffprobe<{ packets?: { pts_time?: string }[]; streams?: Stream[] }>(input, [
    ...['-select_streams', String(streamIndex), '-read_intervals', '%+#1'],
    ...['-show_entries', 'packet=pts_time:stream=start_time'],
  ]);
  return 1000 * (Number(streams?.[0]?.start_time) - Number(packets?.[0]?.pts_time)) || 0;
}

function ffprobe<Report>(input: FfmpegInput, questions: string[], env?: NodeJS.ProcessEnv): Promise<Report> {
  const args = ['-loglevel', 'error', '-of', 'json', ...questions, ...input.options, '-i', input.url];
  const [program, ...before] = diesWithUs(requireProgram('ffprobe'));
  return new Promise((resolve, reject) => {
    const options = { timeout: TIMEOUT, killSignal: 'SIGKILL', windowsHide: true, env } as const;
    const child = execFile(program, [...before, ...args], options, (error, stdout, stderr) => {
      if (error) {
        const cause = error.killed
          ? `it gave nothing in ${TIMEOUT / 1000} s`
          : causeIn(stderr.replaceAll(`${input.url}: `, ''));
        reject(new ProbeError(cause));
        return;
      }
      resolve(JSON.parse(stdout));
    });
    killOnExit(child);
  });
}

function ratio(text: string | undefined): number | undefined {
  const [above = 0, below = 0] = (text ?? '').split(/[/:]/).map(Number);
  return above > 0 && below > 0 ? above / below : undefined;
}

function describe(stream: Stream, container: string | undefined): ProbedVideo {
  const rotation = Math.round(stream.side_data_list?.find((data) => data.rotation !== undefined)?.rotation ?? 0);
  const width = (stream.width ?? 0) * (ratio(stream.sample_aspect_ratio) ?? 1);
  const height = stream.height ?? 0;
  const bare = container === 'h264' || container === 'hevc';
  // The nominal rate is exact where the average is off by a frame, but absurd for variable-rate video.
  const [nominal, average] = [ratio(stream.r_frame_rate), ratio(stream.avg_frame_rate)];
  const steady = nominal && average && Math.abs(nominal / average - 1) < 0.1;
  return {
    streamIndex: stream.index,
    ...(Math.abs(rotation) % 180 === 90 ? { width: height, height: width } : { width, height }),
    fps: (steady ? nominal : (average ?? nominal)) ?? ASSUMED_FPS,
    codec: stream.codec_name ?? 'unknown',
    pixelFormat: stream.pix_fmt ?? 'unknown',
    colourMatrix: stream.color_space === 'unknown' ? undefined : stream.color_space,
    seekable: !bare,
    timed: !bare && !(container === 'avi' && stream.has_b_frames),
    rotated: rotation % 360 !== 0,
  };
}
