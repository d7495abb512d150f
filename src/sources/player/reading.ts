import type { Millis } from '../../base/units.ts';
import { type Ffmpeg, type FfmpegError, type FfmpegJob, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { STAMP_FORMAT, stamped } from '../../ffmpeg/stamps.ts';
import { stallTimeoutFor } from '../../ffmpeg/watchdog.ts';
import { OPUS_CODEC, SAMPLE_RATE } from '../../media/opus.ts';
import { packetsOf } from '../audio/encoder.ts';
import { LiveEnding } from './live-ending.ts';
import type { PictureReader, PictureRun } from './picture-readers.ts';
import { inputOf, type ReadRequest, traitsOf, withoutDecoding } from './read-plan.ts';
import { type Picture, Readahead } from './readahead.ts';

/** Each packet goes to one pipe, and its time to the next. */
const SOUND_PIPES = `[f=data:flush_packets=1]pipe:3|[f=${STAMP_FORMAT}:flush_packets=1]pipe:4`;

export interface ReadingEvents<Frame> {
  /** More has been read, or there is no more. */
  onChange(): void;
  release(picture: Picture<Frame>): void;
  /** A failure of the sound, which the picture carries on through. */
  onProblem(message: string): void;
}

/** What a reading has given, and how it ended. That is known before its pictures end. */
export interface ReadingState<Frame> {
  readonly ahead: Readahead<Frame>;
  /** A failure stopped it; a warning did not. */
  readonly failure?: Error | undefined;
  readonly warning?: string | undefined;
  /** It ended because its connection did. */
  readonly dropped?: boolean | undefined;
  /** Says that there may be room for more. */
  onTaken(): void;
}

/** The ffmpeg, or the two, that read an item from one position on. They are held up while enough has been read. */
export class Reading<Frame> implements ReadingState<Frame> {
  readonly ahead: Readahead<Frame>;
  failure: Error | undefined;
  warning: string | undefined;
  dropped = false;
  readonly #request: ReadRequest;
  readonly #events: ReadingEvents<Frame>;
  readonly #runs: Pick<PictureRun<Frame>, 'close'>[] = [];
  readonly #done: Promise<unknown>;
  #waiting: (() => void)[] = [];
  #taken = 0;
  readonly #abort = new AbortController();

  constructor(request: ReadRequest, read: PictureReader<Frame>, events: ReadingEvents<Frame>) {
    this.ahead = new Readahead(traitsOf(request));
    this.#request = request;
    this.#events = events;
    this.#done = Promise.all([this.#readPictures(read), this.ahead.traits.sound === 'apart' && this.#readSoundApart()]);
  }

  onTaken(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }

  /** Resolves when every process has gone. */
  async close(): Promise<void> {
    this.#abort.abort();
    this.onTaken();
    await Promise.all([...this.#runs.map((run) => run.close()), this.#done]);
    for (let picture = this.ahead.takePicture(); picture; picture = this.ahead.takePicture())
      this.#events.release(picture);
  }

  get #closed(): boolean {
    return this.#abort.signal.aborted;
  }

  async #readPictures(read: PictureReader<Frame>): Promise<void> {
    const { ahead } = this;
    const { media } = this.#request.item;
    const { location, still, live } = media;
    const ending = live ? new LiveEnding(media) : undefined;
    const shared = ahead.traits.sound === 'shared';
    const input = inputOf(this.#request, !still || shared);
    const options = shared ? [...this.#soundOutput(), SOUND_PIPES] : [];
    const job = { purpose: `read ${location.name}`, input, pipes: shared ? 2 : 0, output: { url: 'pipe:1', options } };
    try {
      location.lastFeed?.();
      const run = await this.#keep(read(this.#request, { ...job, onLog: ending?.onLog }));
      const { ffmpeg } = run;
      const owes = (): boolean => ahead.wantsPictures && (!shared || ahead.wantsSound);
      ffmpeg.watchFor(stallTimeoutFor(input), () => (owes() ? this.#taken : undefined));
      await Promise.all([this.#takePictures(run), shared && this.#takeSound(run)]);
      await this.#judge(ffmpeg);
      this.dropped = !!(await ending?.wasDropped(ahead.newest, this.#abort.signal));
    } catch (error) {
      this.failure = error as Error;
    }
    if (this.failure) ahead.breakOff();
    if (shared) ahead.soundsEnded = true;
    ahead.picturesEnded = true;
    this.#changed();
  }

  async #readSoundApart(): Promise<void> {
    const { ahead } = this;
    const { media } = this.#request.item;
    const { options, ...opening } = inputOf(this.#request);
    const input = { ...opening, options: [...options, ...withoutDecoding(media)] };
    const purpose = `read the sound of ${media.location.name}`;
    // A seek's first picture comes sooner when it has the CPU to itself.
    if (ahead.traits.from > 0 && ahead.traits.pictures === 'raw') await this.#firstPicture();
    try {
      const job: FfmpegJob = { purpose, input, pipes: 2, output: { url: SOUND_PIPES, options: this.#soundOutput() } };
      const run = await this.#keep(startFfmpeg(job).then((ffmpeg) => ({ ffmpeg, close: ffmpeg.close })));
      run.ffmpeg.watchFor(stallTimeoutFor(input), () => (ahead.wantsSound ? ahead.heardUntil : undefined));
      await this.#takeSound(run);
      await run.ffmpeg.exited;
    } catch (error) {
      // A file that has gone takes the picture too.
      await this.#firstPicture();
      if (!this.#closed && !this.failure)
        this.#events.onProblem(`The picture goes on without sound: ${(error as Error).message}.`);
    }
    ahead.soundsEnded = true;
    this.#changed();
  }

  /** Also resolves if there will be none. */
  async #firstPicture(): Promise<void> {
    while (this.ahead.count === 0 && !this.ahead.picturesEnded && !this.#closed) await this.#change();
  }

  #soundOutput(): string[] {
    const { audioStream, from } = this.#request;
    const trim = from > 0 ? `,atrim=start=${(from / 1000).toFixed(3)}` : '';
    return ['-map', `0:${audioStream}`, '-af', `aresample=${SAMPLE_RATE}${trim}`, ...OPUS_CODEC, '-f', 'tee'];
  }

  async #keep<Run extends Pick<PictureRun<Frame>, 'close'>>(starting: Promise<Run>): Promise<Run> {
    const run = await starting;
    this.#runs.push(run);
    if (this.#closed) await run.close();
    return run;
  }

  async #takePictures({ pictures, close }: PictureRun<Frame>): Promise<void> {
    const { ahead } = this;
    const isDone = (): boolean => ahead.picturesEnded && (ahead.soundsEnded || ahead.traits.sound === 'apart');
    await this.#take(
      pictures,
      close,
      isDone,
      () => ahead.wantsPictures || ahead.picturesEnded,
      (picture) => {
        if (!ahead.addPicture(picture)) this.#events.release(picture);
      },
    );
  }

  async #takeSound({ ffmpeg, close }: Omit<PictureRun<Frame>, 'pictures'>): Promise<void> {
    const { ahead } = this;
    const [packets, stamps] = ffmpeg.pipes as [Ffmpeg['stdout'], Ffmpeg['stdout']];
    const isDone = (): boolean => ahead.soundsEnded && (ahead.picturesEnded || ahead.traits.sound === 'apart');
    const sounds = stamped(packetsOf({ stdout: packets }), stamps);
    await this.#take(
      sounds,
      close,
      isDone,
      () => ahead.wantsSound,
      ([data, position]: [Buffer, Millis]) => ahead.addSound({ position, data }),
    );
  }

  /** Adds each item as there is room. The process is ended once no more is wanted of it. */
  async #take<Item>(
    items: AsyncIterable<Item>,
    close: () => Promise<void>,
    isDone: () => boolean,
    hasRoom: () => boolean,
    add: (item: Item) => void,
  ): Promise<void> {
    try {
      for await (const item of items) {
        if (this.#closed) break;
        add(item);
        this.#taken++;
        this.#changed();
        if (isDone()) return await close();
        while (!hasRoom() && !this.#closed) await this.#change();
      }
    } catch (error) {
      // Ending a process breaks its pipes.
      if (!this.#closed && !isDone()) throw error;
    }
  }

  /** ffmpeg fails at the end of a file with many bad frames, though it has given all the good ones. */
  async #judge(ffmpeg: Ffmpeg): Promise<void> {
    const { item, from } = this.#request;
    const { count } = this.ahead;
    try {
      this.warning = await ffmpeg.exited;
    } catch (error) {
      if (count === 0 || (error as FfmpegError).code !== 'errored') throw error;
      this.warning = (error as Error).message;
    }
    if (count === 0 && from === 0)
      throw new Error(`No picture came from ${item.media.location.name}. Check that it plays in ffplay.`);
  }

  /** Resolves when something has been read or taken. */
  #change(): Promise<void> {
    return new Promise((wake) => this.#waiting.push(wake));
  }

  #changed(): void {
    this.onTaken();
    if (!this.#closed) this.#events.onChange();
  }
}
