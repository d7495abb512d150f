import type { Millis } from '../../base/units.ts';
import type { AudioPacket, EncodedFrame } from '../../media/frame.ts';
import type { PlaybackState } from '../../media/playback.ts';
import { Recorder } from './recorder.ts';
import { checkRecordingPath, claimRecordingPath } from './recording-path.ts';
import { RecordingTimes } from './recording-times.ts';
import type { Sink, SinkResult, SinkStream } from './sink.ts';

/** A recording can be played only from a keyframe, so it asks for one this often. */
const KEYFRAME_INTERVAL: Millis = 10_000;

/** Records each projection to a file of its own. */
export class RecordingSink implements Sink {
  readonly #path: string;
  readonly #onError: (error: Error) => void;
  #active: { recorder: Recorder; times: RecordingTimes; stream: SinkStream; keyframeAt: Millis } | undefined;

  /** Throws now if it could not record at `path` later. */
  constructor(path: string, onError: (error: Error) => void) {
    checkRecordingPath(path);
    this.#path = path;
    this.#onError = onError;
  }

  open(stream: SinkStream): void {
    const recorder = new Recorder(claimRecordingPath(this.#path), stream.info, this.#onError);
    const times = new RecordingTimes(1000 / stream.info.fps);
    this.#active = { recorder, times, stream, keyframeAt: performance.now() };
  }

  push(frame: EncodedFrame): void {
    if (!this.#active) return;
    if (frame.key) this.#active.keyframeAt = performance.now();
    for (const placed of this.#active.times.place(frame)) this.#active.recorder.write(placed);
  }

  pushAudio(packet: AudioPacket): void {
    this.#active?.recorder.writeAudio(this.#active.times.placeAudio(packet));
  }

  onPlayback(state: PlaybackState): void {
    this.#active?.times.onPlayback(state);
  }

  onStats(): void {
    if (this.#active && !this.#active.times.paused && performance.now() - this.#active.keyframeAt > KEYFRAME_INTERVAL)
      this.#active.stream.requestKeyframe?.();
  }

  async close(): Promise<SinkResult> {
    const recorder = this.#active?.recorder;
    for (const frame of this.#active?.times.flush() ?? []) recorder?.write(frame);
    this.#active = undefined;
    await recorder?.finish();
    return { recording: recorder?.saved ? recorder.path : undefined };
  }
}
