import { Alarm } from '../../base/alarm.ts';
import type { Millis } from '../../base/units.ts';
import type { AudioPacket, SourceInfo } from '../../media/frame.ts';
import type { PlaybackCommand, PlaybackControl, PlaybackState } from '../../media/playback.ts';
import { AudioTrack } from '../audio/audio-track.ts';
import type { AudioInput } from '../audio/inputs.ts';
import type { FrameSink, FrameSource, SourceEnd } from '../frame-source.ts';
import { type Deck, FfmpegCue, type Target } from './cue.ts';
import type { PictureOutput } from './picture-output.ts';
import { Sequencer, type SequencerOptions } from './sequencer.ts';

export interface PlayerOptions<Frame> extends SequencerOptions {
  info: SourceInfo;
  ceiling: number | undefined;
  deck: Omit<Deck<Frame>, 'output' | 'onChange'>;
  /** `onError`: the projection cannot go on. */
  outputFor(sink: FrameSink, onError: (error: Error) => void): PictureOutput<Frame>;
  first: Target;
  /** Heard in place of the items' own sound. */
  device: AudioInput | undefined;
}

/** Plays files, lists and addresses. `Sequencer` decides what and `Pacer` when; this has the timer. */
export class PlayerSource<Frame> implements FrameSource, PlaybackControl {
  readonly info: SourceInfo;
  readonly ceiling: number | undefined;
  readonly mayDrop: boolean;
  readonly playback: PlaybackControl = this;
  state: PlaybackState | undefined;
  readonly #options: PlayerOptions<Frame>;
  readonly #listeners: ((state: PlaybackState) => void)[] = [];
  readonly #alarm = new Alarm(() => this.#step());
  #running: { sequencer: Sequencer<Frame>; output: PictureOutput<Frame> } | undefined;
  #onEnd: (error?: unknown) => void = () => {};
  #stoppedAt: Millis | undefined;

  constructor(options: PlayerOptions<Frame>) {
    this.info = options.info;
    this.ceiling = options.ceiling;
    this.mayDrop = !options.deck.copy;
    this.#options = options;
  }

  /** A frame may be later than its picture: see `PrivacySource`. */
  get pictureTime(): Millis | undefined {
    return this.#running?.sequencer.pictureTime;
  }

  async run(sink: FrameSink): Promise<SourceEnd> {
    const { deck, outputFor, first, device } = this.#options;
    if (this.#stoppedAt !== undefined) return { given: 0, stoppedAt: this.#stoppedAt };
    const ended = new Promise<unknown>((resolve) => {
      this.#onEnd = resolve;
    });
    const output = outputFor(sink, (error) => this.#end(error));
    const parts = { ...deck, output, onChange: (): void => this.#step() };
    // A new reading waits for the processes of every earlier one to go.
    let closing: Promise<unknown> = Promise.resolve();
    const sequencer = new Sequencer(parts, this.#options, {
      cue: (target, notBefore) => new FfmpegCue(parts, target, closing, notBefore),
      drop: (cue): void => {
        closing = Promise.all([closing, cue.close()]).then(() => {});
      },
      onAudio: (packet) => sink.onAudio(packet),
      onState: (state): void => {
        this.state = state;
        for (const listener of this.#listeners) listener(state);
      },
    });
    const heard = {
      onAudio: (packet: AudioPacket): void => {
        if (this.state?.status === 'playing') sink.onAudio(packet);
      },
    };
    const audioTrack = device && new AudioTrack(device, heard, { onProblem: (text) => deck.items.tell(text) });
    this.#running = { sequencer, output };
    audioTrack?.start(performance.now(), Number.POSITIVE_INFINITY);
    this.#step((now) => sequencer.start(first, now));
    const error = await ended;
    sequencer.close(performance.now());
    await Promise.all([closing, audioTrack?.close()]);
    await output.finish();
    if (error) throw error;
    return { given: output.given, stoppedAt: this.#stoppedAt, warning: sequencer.warning };
  }

  command(command: PlaybackCommand): void {
    this.#step((now) => this.#running?.sequencer.command(command, now));
  }

  onChange(listener: (state: PlaybackState) => void): void {
    this.#listeners.push(listener);
  }

  requestKeyframe(): void {
    this.#running?.output.requestKeyframe();
  }

  stop(): void {
    this.#stoppedAt ??= performance.now();
    this.#end();
  }

  #step(act?: (now: Millis) => void): void {
    const sequencer = this.#running?.sequencer;
    if (!sequencer) return;
    try {
      const now = performance.now();
      act?.(now);
      const outcome = sequencer.poll(now);
      if (outcome === 'starved') this.stop();
      else if (outcome === 'ended') this.#end();
      else this.#alarm.set(sequencer.wakeAt);
    } catch (error) {
      this.#end(error);
    }
  }

  #end(error?: unknown): void {
    this.#running = undefined;
    this.#alarm.cancel();
    this.#onEnd(error);
  }
}
