import { sleepUntil } from '../../base/real-time.ts';
import type { Millis } from '../../base/units.ts';
import type { ProbedVideo } from '../../ffmpeg/probe.ts';
import { DEFAULT_LIMIT } from '../../media/format.ts';
import type { AudioPacket, SourceInfo, TimedFrame, VideoFormat } from '../../media/frame.ts';
import { KeyframeGate } from '../../media/keyframe-gate.ts';
import { AudioTrack } from '../audio/audio-track.ts';
import type { AudioInput } from '../audio/inputs.ts';
import { checkCopyable, whyNotCopy } from '../copyable.ts';
import { EncodedSource, type EncodedSourceOptions } from '../encoded-source.ts';
import { type FrameSink, type FrameSource, type SourceEnd, STILL_NOTICE } from '../frame-source.ts';
import { encodingFor, formatFor, type SourceOptions } from '../source-options.ts';
import { SourceRun } from '../source-run.ts';
import { decodeIngest, decoderInput } from './decode.ts';
import type { IngestStream } from './ingest-stream.ts';

/** A link that has been behind for this long cannot carry the stream as it is. */
const BACKLOG_TIME: Millis = 1000;
/** A receiver that was told of a stream passed through may keep its frames since a keyframe, and ask for none. */
const KEYFRAME_EVERY: Millis = 4000;

export interface IngestSourceOptions extends SourceOptions, Pick<EncodedSourceOptions, 'onEncoder' | 'onProblem'> {
  kind: string;
  /** Even where it would fit, so that it follows the link from the start. */
  alwaysEncode: boolean;
  /** In place of the stream's own. */
  deviceAudio: AudioInput | undefined;
  receiverLimit: VideoFormat;
  onNote(message: string): void;
}

/** Projects an ingest stream: untouched where it fits the receiver, the options and the link, and otherwise re-encoded. */
export class IngestSource implements FrameSource {
  readonly info: SourceInfo;
  readonly ceiling: number | undefined;
  readonly mayDrop: boolean;
  readonly #stream: IngestStream;
  readonly #options: IngestSourceOptions;
  readonly #run: SourceRun;
  readonly #alwaysEncodes: boolean;
  /** Why a stream that would fit is re-encoded: for as long as the link is too slow, or until its next keyframe. */
  #fallback: 'slowLink' | 'keyframe' | undefined;
  /** Ends the present stretch, which has one format and is either passed through or re-encoded. */
  #stretch = new AbortController();
  #encoded: EncodedSource | undefined;
  #given = 0;
  #lastDts: Millis = Number.NEGATIVE_INFINITY;
  #endsAt: Millis | undefined;

  /** The stream must be ready. */
  constructor(stream: IngestStream, options: IngestSourceOptions) {
    this.#stream = stream;
    this.#options = options;
    this.#run = new SourceRun(stream.name, 1000 * (options.duration ?? Number.POSITIVE_INFINITY));
    const { copy, alwaysEncode, bitrate, maxBitrate, sliceBytes, deviceAudio } = options;
    this.#alwaysEncodes = !copy && (alwaysEncode || !!(bitrate ?? maxBitrate ?? sliceBytes));
    this.mayDrop = !copy;
    const video = stream.video as ProbedVideo;
    const format = this.#passesThrough(video)
      ? { width: Math.round(video.width), height: video.height, fps: video.fps }
      : this.#formatOf(video);
    const audio = !!deviceAudio || (stream.publication.audio && options.audio !== false);
    const reencoded = this.#alwaysEncodes;
    const keyframesOnRequest = reencoded || !!stream.publication.requestKeyframe;
    this.info = { ...format, kind: options.kind, live: true, reencoded, keyframesOnRequest, audio };

    const { settings } = encodingFor(format, options);
    this.ceiling = settings.rateControl === 'ceiling' && !copy ? settings.bitrate : undefined;
  }

  /** While it is re-encoded, a frame may be later than its picture: see `PrivacySource`. */
  get pictureTime(): Millis | undefined {
    return this.#encoded && this.#stream.decodedTime;
  }

  run(sink: FrameSink): Promise<SourceEnd> {
    return this.#run.supervise(() => this.#giveFrames(sink));
  }

  requestKeyframe(): void {
    const publisher = this.#stream.publication;
    if (this.#encoded) this.#encoded.requestKeyframe();
    else if (publisher.requestKeyframe) publisher.requestKeyframe();
    else this.#fallBack('keyframe');
  }

  onDropped(): void {
    this.#fallBack('slowLink');
  }

  onResumed(): void {
    if (this.#fallback !== 'slowLink') return;
    this.#fallback = 'keyframe';
    this.#stream.publication.requestKeyframe?.();
    this.#options.onNote('The link is back, so the stream is passed through again from its next keyframe.');
  }

  stop(): void {
    this.#run.stop();
  }

  #formatOf(video: ProbedVideo): VideoFormat {
    return formatFor({ kind: 'live', video }, this.#options, this.#options.receiverLimit);
  }

  #passesThrough(video: ProbedVideo): boolean {
    if (this.#options.copy) checkCopyable({ name: this.#stream.name, video });
    if (this.#options.copy) return true;
    const { width, height, fps } = this.#formatOf(video);
    const within = video.width < width + 2 && video.height <= height && video.fps <= fps;
    return within && !this.#alwaysEncodes && !this.#fallback && !whyNotCopy(video);
  }

  #fallBack(reason: 'slowLink' | 'keyframe'): void {
    if (this.#options.copy || this.#alwaysEncodes || this.#fallback === 'slowLink') return;
    this.#fallback = reason;
    if (reason === 'slowLink')
      this.#options.onNote('The link has fallen behind, so the stream is re-encoded from here on.');
    if (!this.#encoded) this.#stretch.abort();
  }

  async #giveFrames(sink: FrameSink): Promise<SourceEnd> {
    const stream = this.#stream;
    const { deviceAudio, onProblem } = this.#options;
    const over = AbortSignal.any([this.#run.signal, stream.ended]);
    const nextStretch = (): void => this.#stretch.abort();
    const onAudio = (packet: AudioPacket): void => void (this.info.audio && !deviceAudio && sink.onAudio(packet));
    const audioTrack = deviceAudio && new AudioTrack(deviceAudio, sink, { onProblem });
    audioTrack?.start(performance.now(), Number.POSITIVE_INFINITY);
    for (const packet of stream.earlyAudio.splice(0)) onAudio(packet);
    const onFrame = ({ key }: TimedFrame): void => {
      if (!key || this.#fallback !== 'keyframe') return;
      this.#fallback = undefined;
      if (this.#passesThrough(stream.video as ProbedVideo)) nextStretch();
    };
    const onChange = (): void => {
      if (this.#fallback === 'keyframe') this.#fallback = undefined;
      nextStretch();
    };
    stream.on('change', onChange).on('frame', onFrame).on('audio', onAudio);
    over.addEventListener('abort', nextStretch);
    try {
      while (!over.aborted) {
        this.#stretch = new AbortController();
        const video = stream.video as ProbedVideo;
        if (stream.gop.frames.length === 0) stream.publication.requestKeyframe?.();
        await (this.#passesThrough(video) ? this.#passThrough(sink) : this.#encode(video, sink));
      }
    } finally {
      stream.off('change', onChange).off('frame', onFrame).off('audio', onAudio);
      await audioTrack?.close();
    }
    if (stream.failure && !this.#run.signal.aborted) throw stream.failure;
    return { given: this.#given };
  }

  #give(frame: TimedFrame, index: number, sink: FrameSink): void {
    this.#endsAt ??= this.#run.started(performance.now());
    // One publisher's times may overlap the last one's.
    const dts = Math.max(frame.dts, this.#lastDts + 1);
    this.#lastDts = dts;
    sink.onFrame({ ...frame, index, dts, pts: dts + frame.pts - frame.dts });
    if (performance.now() >= this.#endsAt) this.stop();
  }

  async #passThrough(sink: FrameSink): Promise<void> {
    const [stream, { signal }] = [this.#stream, this.#stretch];
    const gate = new KeyframeGate();
    let frameAt = performance.now();
    let calmAt = frameAt;
    const pass = (frame: TimedFrame): void => {
      frameAt = performance.now();
      if (gate.pass(frame) && !signal.aborted) this.#give(frame, this.#given++, sink);
    };
    for (const frame of stream.gop.frames) pass(frame);
    stream.on('frame', pass);
    for (let now = performance.now(); !signal.aborted; now = performance.now()) {
      if (!sink.congested(now)) calmAt = now;
      if (now - calmAt > BACKLOG_TIME) this.#fallBack('slowLink');
      if (stream.present && now - frameAt > 2 * STILL_NOTICE && calmAt === now) sink.onStill(now + STILL_NOTICE);
      await sleepUntil(now + STILL_NOTICE, signal);
    }
    stream.off('frame', pass);
  }

  async #encode(video: ProbedVideo, sink: FrameSink): Promise<void> {
    const [stream, before] = [this.#stream, this.#given];
    const maxFps = this.#formatOf({ ...video, fps: DEFAULT_LIMIT.fps }).fps;
    // Of a screen that is captured for us, only the present matters.
    const shownUntil = this.#options.alwaysEncode ? Number.POSITIVE_INFINITY : this.#lastDts;
    const encoding = new AbortController();
    const encoded = new EncodedSource(decoderInput(stream, video), {
      ...{ ...this.#options, ...encodingFor(this.#formatOf(video), this.#options) },
      duration: Number.POSITIVE_INFINITY,
      capture: (...args) => decodeIngest(stream, ...args, { maxFps, shownUntil, encoding: encoding.signal }),
    });
    this.#encoded = encoded;
    this.#stretch.signal.addEventListener('abort', () => encoded.stop());
    const keyframes = this.info.reencoded ? undefined : setInterval(() => encoded.requestKeyframe(), KEYFRAME_EVERY);
    try {
      const { given } = await encoded.run({
        congested: (now) => sink.congested(now),
        plan: sink.plan?.bind(sink),
        onAudio: (packet) => sink.onAudio(packet),
        onStill: (time) => sink.onStill(time),
        onFrame: (frame) => {
          encoding.abort();
          this.#give(frame, before + frame.index, sink);
        },
      });
      this.#given += given;
    } finally {
      clearInterval(keyframes);
      this.#encoded = undefined;
    }
  }
}
