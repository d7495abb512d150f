import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { closeSync, writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ByteQueue } from '../../base/byte-queue.ts';
import { diesWithUs, killOnExit, requireProgram } from '../../base/programs.ts';
import { widenPipe } from '../../base/socket-options.ts';
import { startWatchdog } from '../../base/watchdog.ts';
import { causeIn } from '../../ffmpeg/ffmpeg.ts';
import { stallTimeout } from '../../ffmpeg/watchdog.ts';
import { buildConfig, joinNals, NalType, nalType, splitNals } from '../../media/h264.ts';
import type { RawFrame } from '../capture/capture.ts';
import type { FrameTarget } from '../frame-source.ts';
import { openSlots, REQUEST_BYTES, type Request } from './library-protocol.ts';
import type { Effort, EncoderEvents, EncoderSettings, VideoEncoder } from './video-encoder.ts';

const SCRIPT = fileURLToPath(new URL('./libx264-process.js', import.meta.url));

/** Where to look for the library. It is found once, so that starting the encoder again cannot throw. */
let ffmpegPath: string | undefined;

/** x264's library, in a process of its own. It follows each frame's target, and gives a keyframe at any frame. */
export class LibraryEncoder implements VideoEncoder {
  /** Resolves with the library's name; undefined if it did not load. */
  readonly ready: Promise<string | undefined>;
  keyframeDue = false;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #closed: Promise<void>;
  readonly #events: EncoderEvents;
  readonly #inside: (Pick<RawFrame, 'index' | 'time'> & Pick<Request, 'slot'>)[] = [];
  #slots = openSlots();
  #config = buildConfig([], []);
  #replies = 0;
  #finishing = false;

  constructor(settings: EncoderSettings, events: EncoderEvents, hangSeconds: number) {
    this.#events = events;
    ffmpegPath ??= requireProgram('ffmpeg');
    const [program, ...before] = diesWithUs(process.execPath);
    // As with ffmpeg, a session of its own keeps Ctrl-C from it. Linux also gives each session its own share of the CPU.
    const child = spawn(program, [...before, SCRIPT, JSON.stringify(settings), ffmpegPath], {
      detached: process.platform !== 'win32',
      windowsHide: true,
      stdio: ['pipe', 'pipe', 'pipe', this.#slots ?? 'ignore'],
    }) as ChildProcessWithoutNullStreams;
    this.#child = child;
    killOnExit(child);
    widenPipe(child.stdin, 1.5 * settings.width * settings.height);
    child.stdin.on('error', () => {});
    this.#closed = this.#watch(hangSeconds);
    this.ready = new Promise((resolve) => {
      this.#readReplies((reply) => (this.#replies++ === 0 ? resolve(String(reply)) : this.#onFrame(reply)));
      void this.#closed.then(() => resolve(undefined));
    });
  }

  get backlog(): number {
    return this.#inside.length;
  }

  encode({ index, time, pixels, release }: RawFrame, target: FrameTarget, effort: Effort): void {
    const slot = this.#putInSlot(pixels);
    const request: Request = { ...target, effort, keyframe: this.keyframeDue, slot };
    const { stdin } = this.#child;
    this.keyframeDue = false;
    this.#inside.push({ index, time, slot });
    stdin.write(JSON.stringify(request).padEnd(REQUEST_BYTES));
    if (slot === undefined) stdin.write(pixels, release);
    else release();
  }

  requestKeyframe(): void {
    this.keyframeDue = true;
  }

  finish(): Promise<void> {
    this.#finishing = true;
    this.#endIfDone();
    return this.#closed;
  }

  #putInSlot(pixels: Buffer): number | undefined {
    if (this.#slots === undefined) return undefined;
    let slot = 0;
    while (this.#inside.some((frame) => frame.slot === slot)) slot++;
    return writeSync(this.#slots, pixels, 0, pixels.length, slot * pixels.length) === pixels.length ? slot : undefined;
  }

  #endIfDone(): void {
    if (this.#finishing && this.backlog === 0) this.#child.kill('SIGKILL');
  }

  /** Resolves when the process has gone. */
  #watch(hangSeconds: number): Promise<void> {
    const child = this.#child;
    let cause = '';
    const killAfter = (seconds: number, owes: () => boolean): (() => void) =>
      startWatchdog(
        seconds,
        () => (owes() ? this.#replies : undefined),
        () => {
          cause = `it hung for ${seconds} s`;
          child.kill('SIGKILL');
        },
      );
    const watchdogs = [
      killAfter(stallTimeout('live'), () => this.#replies === 0),
      killAfter(hangSeconds, () => this.#replies > 0 && this.backlog > 0),
    ];
    child.stderr.on('data', (text: Buffer) => {
      cause ||= causeIn(String(text));
    });
    child.on('error', ({ message }) => {
      cause ||= message;
    });
    return new Promise((resolve) => {
      child.once('close', (code, signal) => {
        for (const stop of watchdogs) stop();
        this.#inside.length = 0;
        if (this.#slots !== undefined) closeSync(this.#slots);
        this.#slots = undefined;
        cause ||= signal ? `it was killed by ${signal}` : `it ended with status ${code}`;
        if (!this.#finishing) this.#events.onError(new Error(`x264 failed to encode the video: ${cause}`));
        resolve();
      });
    });
  }

  #readReplies(onReply: (reply: Buffer) => void): void {
    const bytes = new ByteQueue();
    this.#child.stdout.on('data', (piece: Buffer) => {
      bytes.push(piece);
      for (;;) {
        const length = bytes.peek(4)?.readUInt32BE();
        const message = length === undefined ? undefined : bytes.take(4 + length);
        if (!message) return;
        onReply(message.subarray(4));
      }
    });
  }

  #onFrame(reply: Buffer): void {
    const raw = this.#inside.shift();
    if (!raw) return;
    const nals = splitNals(reply, this.#config);
    const ofType = (type: number): Buffer[] => nals.filter((nal) => nalType(nal) === type);
    const slices = ofType(NalType.idr);
    const key = slices.length > 0;
    if (key) this.#config = buildConfig(ofType(NalType.sps), ofType(NalType.pps));
    const data = key ? joinNals(slices, this.#config) : reply;
    this.#events.onFrame({ index: raw.index, dts: raw.time, pts: raw.time, key, config: this.#config, data });
    this.#endIfDone();
  }
}
