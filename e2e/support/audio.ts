import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Process, scratch, until } from './commands.ts';
import { ffmpeg, makeVideo } from './video.ts';

/** A real PulseAudio server with one sink, which is heard only through its monitor. */
export async function startPulse() {
  const folder = scratch();
  const socket = join(folder, 'socket');
  const modules = [
    'module-null-sink sink_name=speakers rate=48000',
    `module-native-protocol-unix socket=${socket} auth-anonymous=1`,
  ];
  const start = async () => {
    const server = new Process(
      [
        'pulseaudio',
        '-n',
        '--exit-idle-time=-1',
        '--use-pid-file=no',
        '--disable-shm',
        ...modules.flatMap((each) => ['-L', each]),
      ],
      {
        env: { HOME: folder, XDG_RUNTIME_DIR: folder, PULSE_SERVER: undefined, DBUS_SESSION_BUS_ADDRESS: 'disabled:' },
      },
    );
    await until(() => existsSync(socket));
    return server;
  };
  return { env: { PULSE_SERVER: `unix:${socket}` }, server: await start(), start };
}

/** White and a tone together, for 100 ms from the middle of each second. */
export function makeFlashAndBeep(name: string, seconds: number, ...options: string[]): string {
  const on = 'between(mod(t,1),0.499,0.599)';
  const graph = `color=black:size=320x180:rate=30:duration=${seconds},drawbox=c=white:t=fill:enable='${on}'[out0];aevalsrc='0.5*sin(2*PI*1000*t)*${on}':s=44100:d=${seconds}[out1]`;
  return makeVideo(name, graph, '-pix_fmt', 'yuv420p', ...options);
}

/** The times at which a level rises after 200 ms or more without. */
function onsets(levels: Iterable<[time: number, high: boolean]>): number[] {
  const times: number[] = [];
  let last = Number.NEGATIVE_INFINITY;
  for (const [time, high] of levels) {
    if (high && time - last > 200) times.push(time);
    if (high) last = time;
  }
  return times;
}

/** For each flash that has a beep near it, how many ms later the beep is. */
function lags(flashes: number[], beeps: number[]): number[] {
  return flashes.flatMap((flash) =>
    beeps.filter((beep) => Math.abs(beep - flash) < 450).map((beep) => Math.round(beep - flash)),
  );
}

/** The sound is decoded end to end, as by a player that trusts no timestamp but the first. */
export function beepsIn(recording: string): number[] {
  const pcm = ffmpeg(
    '-copyts',
    '-i',
    recording,
    '-af',
    'aresample=8000:first_pts=0:async=1:min_hard_comp=9',
    '-ac',
    '1',
    '-f',
    's8',
    '-',
  );
  return onsets(Array.from(new Int8Array(pcm), (sample, at) => [at / 8, Math.abs(sample) > 4]));
}

/** The flash is looked for in the top right corner. */
export function lagsIn(recording: string): number[] {
  const filters = 'crop=8:8:iw-8:0,scale=1:1,format=gray,fps=1000:start_time=0';
  const levels = ffmpeg('-copyts', '-i', recording, '-vf', filters, '-f', 'rawvideo', '-');
  return lags(onsets(Array.from(levels, (level, time) => [time, level > 128])), beepsIn(recording));
}

/** Watches the middle of an X screen and listens to a sound server, as a person in the room would. */
export function watchAndListen(display: string, env: NodeJS.ProcessEnv) {
  const seen: [number, boolean][] = [];
  const heard: [number, boolean][] = [];
  const run = (command: string, onData: (data: Buffer, now: number) => void) => {
    const [program, ...args] = command.split(' ');
    const child = spawn(program!, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'ignore'] });
    child.stdout.on('data', (data) => onData(data, performance.now()));
    onTestFinished(() => void child.kill('SIGKILL'));
  };
  run(
    `ffmpeg -probesize 32 -f x11grab -draw_mouse 0 -framerate 250 -video_size 2x2 -i ${display}+700,250 -pix_fmt gray -threads 1 -fps_mode passthrough -flush_packets 1 -f rawvideo -`,
    (pixels, now) => seen.push([now, pixels.some((level) => level > 200)]),
  );
  run('parec -d speakers.monitor --raw --format=u8 --channels=1 --rate=8000 --latency-msec=5', (samples, now) => {
    const first = samples.findIndex((sample) => Math.abs(sample - 128) > 4);
    heard.push([now - (samples.length - Math.max(0, first)) / 8, first >= 0]);
  });
  const since = (levels: [number, boolean][], from: number) => onsets(levels).filter((time) => time > from);
  return {
    flashes: (from = 0) => since(seen, from),
    beeps: (from = 0) => since(heard, from),
    lags: (from = 0) => lags(since(seen, from), onsets(heard)),
  };
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export const inStep = (lag: number) => Math.abs(lag) <= 45;
