import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { diesWithUs, killOnExit, runProgram } from '../../base/programs.ts';
import { sleepUntil } from '../../base/real-time.ts';
import { plainText } from '../../base/text.ts';
import type { Millis } from '../../base/units.ts';
import { AnnexBReader } from '../../media/annex-b.ts';
import { DEFAULT_LIMIT } from '../../media/format.ts';
import type { Size } from '../../media/frame.ts';
import type { AccessUnit } from '../../media/frame-assembler.ts';
import { choosePhone, listPhones, type Phone, requireAdb } from './adb.ts';
import type { Ingest, IngestOptions } from './ingest.ts';
import { IngestStream } from './ingest-stream.ts';

/** Every encoder on a phone can make this. */
const SAFE_SIZE: Size = { width: 1280, height: 720 };
/** Bits a second for each pixel: 12 Mbit/s at 1080p, which loses little before it is re-encoded. */
const BITS_PER_PIXEL = 5.8;
/** From Android 14, `--time-limit 0` lifts the limit of 180 s. Before, it is an error. */
const UNLIMITED_FROM_API = 34;
/** A silence this long ends a frame. Each time that proves too short, it becomes twice the silence that was seen. */
const FRAME_END = { least: 40, most: 1000 } as const;
const FIRST_FRAME: Millis = 10_000;
const REPLUG_TIME: Millis = 15_000;
const POLL: Millis = 300;

export interface AndroidOptions extends Pick<IngestOptions, 'onNote' | 'onProblem'> {
  device?: string | undefined;
  size?: Size | undefined;
}

/** A phone's screen, by `screenrecord` through adb. */
export async function openAndroid(options: AndroidOptions): Promise<Ingest> {
  const phone = choosePhone(await listPhones(), options.device ?? (process.env.ANDROID_SERIAL || undefined));
  const api = Number.parseInt(
    await runProgram(requireAdb(), ['-s', phone.serial, 'shell', 'getprop', 'ro.build.version.sdk']),
    10,
  );
  const local = /^(localhost|127\.0\.0\.1):/.test(phone.serial) && process.platform === 'android';
  const hop = local
    ? 'on the phone itself'
    : `by ${/:\d+$|\._adb/.test(phone.serial) ? 'wireless adb, which is TCP' : 'adb over USB'}`;
  options.onNote(
    `The screen of ${phone.name} is read ${hop}. TACK carries it from this device to the receiver. It has no sound.`,
  );
  const recorder = new ScreenRecorder(phone, api >= UNLIMITED_FROM_API, options);
  return { stream: recorder.stream, close: () => recorder.close() };
}

/** Keeps `screenrecord` running: through its time limit, a frame that was cut short, and a cable pulled for a moment. */
class ScreenRecorder {
  readonly stream: IngestStream;
  readonly #phone: Phone;
  readonly #unlimited: boolean;
  readonly #options: AndroidOptions;
  readonly #closed = new AbortController();
  readonly #running: Promise<void>;
  /** The TV's shape, not the phone's. `screenrecord` fits the screen into it, and again when the phone is turned. */
  #size: Size;
  #frameEnd: Millis = FRAME_END.least;

  constructor(phone: Phone, unlimited: boolean, options: AndroidOptions) {
    this.stream = new IngestStream(`the screen of ${phone.name}`, options.onProblem);
    this.#phone = phone;
    this.#unlimited = unlimited;
    this.#options = options;
    this.#size = options.size ?? DEFAULT_LIMIT;
    this.#running = this.#keepRecording().catch((error: Error) => this.stream.end(error));
  }

  close(): Promise<void> {
    this.#closed.abort();
    return this.#running;
  }

  async #keepRecording(): Promise<void> {
    for (const { signal } = this.#closed; !signal.aborted; ) {
      const startedAt = performance.now();
      const failure = await this.#record();
      if (signal.aborted) return;
      if (!(await this.#connected())) await this.#waitForReturn();
      else if (failure && this.#size !== SAFE_SIZE && !this.stream.video) this.#size = SAFE_SIZE;
      else if (failure)
        throw new Error(
          `screenrecord failed on ${this.#phone.name}: ${failure}. Unlock it, and close any other screen recorder.`,
        );
      await sleepUntil(startedAt + POLL, signal);
    }
  }

  async #connected(): Promise<boolean> {
    return (await listPhones()).some(({ serial, state }) => serial === this.#phone.serial && state === 'device');
  }

  async #waitForReturn(): Promise<void> {
    const [{ name }, { signal }] = [this.#phone, this.#closed];
    this.stream.leave();
    this.#options.onNote(`${name} is disconnected. Waiting ${REPLUG_TIME / 1000} s for it to come back.`);
    for (const giveUpAt = performance.now() + REPLUG_TIME; !signal.aborted && !(await this.#connected()); ) {
      if (performance.now() > giveUpAt) throw new Error(`${name} was disconnected. Plug it in, and project again.`);
      await sleepUntil(performance.now() + POLL, signal);
    }
  }

  /** One run. Resolves with why it gave no picture, if it gave none. */
  async #record(): Promise<string | undefined> {
    const { width, height } = this.#size;
    const rate = Math.max(2_000_000, Math.round(BITS_PER_PIXEL * width * height));
    const command = [
      'screenrecord',
      '--output-format=h264',
      '--size',
      `${width}x${height}`,
      '--bit-rate',
      String(rate),
    ];
    const [program, ...before] = diesWithUs(requireAdb());
    // `shell` would pass the bytes through a terminal on older phones, which alters them.
    const args = [
      ...before,
      '-s',
      this.#phone.serial,
      'exec-out',
      ...command,
      ...(this.#unlimited ? ['--time-limit', '0'] : []),
      '-',
    ];
    const child = spawn(program, args, {
      stdio: ['ignore', 'pipe', 'pipe'],
      windowsHide: true,
      detached: process.platform !== 'win32',
    });
    killOnExit(child);
    const kill = (): void => void child.kill('SIGKILL');
    const reader = new AnnexBReader();
    let [said, units, heardAt] = ['', 0, 0];
    const give = (some: AccessUnit[]): void => {
      for (const unit of reader.cutShort ? [] : some) this.stream.push({ ...unit, dts: heardAt, pts: heardAt });
      units += some.length;
    };
    const silent = setTimeout(() => units === 0 && kill(), FIRST_FRAME);
    let timer: NodeJS.Timeout | undefined;
    this.stream.begin({ fps: DEFAULT_LIMIT.fps, audio: false });
    child.stderr.on('data', (text: Buffer) => {
      said = (said + text).slice(0, 1000);
    });
    child.stdout.on('data', (piece: Buffer) => {
      const [silence, wasCutShort] = [performance.now() - heardAt, reader.cutShort];
      heardAt = performance.now();
      give(reader.push(piece));
      if (reader.cutShort && !wasCutShort)
        this.#frameEnd = Math.min(FRAME_END.most, 2 * Math.max(silence, this.#frameEnd));
      // A new run starts with a keyframe, which is otherwise up to 10 s away.
      if (reader.cutShort) kill();
      clearTimeout(timer);
      // After a busy moment, timers run before the bytes that came meanwhile are read.
      const at = heardAt;
      timer = setTimeout(() => setImmediate(() => at === heardAt && give(reader.flush())), this.#frameEnd);
    });
    this.#closed.signal.addEventListener('abort', kill);
    const [code] = await once(child, 'close').catch(({ message }: Error) => {
      said = message;
      return [];
    });
    this.#closed.signal.removeEventListener('abort', kill);
    for (const each of [silent, timer]) clearTimeout(each);
    if (code === 0) give(reader.flush());
    return units > 0 ? undefined : plainText(reader.preamble || said, 200).replace(/\.$/, '') || 'it gave no picture';
  }
}
