import { UsageError } from '../../base/errors.ts';
import type { Millis } from '../../base/units.ts';
import { DEFAULT_SRT_LATENCY } from '../../carriers/srt/options.ts';
import { kernelTellsOfLink } from '../../carriers/tcp/sender.ts';
import { defaultBitrate } from '../../media/format.ts';
import type { EncodedFrame } from '../../media/frame.ts';
import { codeRows, LEAST_CODED } from '../../media/frame-code.ts';
import { isTcp, RTP_PAYLOAD_BYTES } from '../../protocol/transports.ts';
import { Reel } from '../../sources/reel.ts';
import { describeCarrier, describeEncoding } from './arm-notes.ts';
import type { AbArm } from './arms.ts';
import type { Measurement, Method, MethodOptions } from './method.ts';
import { scoreFrames, screenTimes, UNKNOWN_QUALITY, weighScores } from './psnr.ts';
import { ReelSource } from './reel-source.ts';
import { type PlayedFrame, playedFrames, replay } from './replay.ts';
import { formatRate, noVideo, type Results } from './results.ts';
import { type CarrierArm, runTrial, type TrialHooks, type TrialOutcome, type TrialTiming } from './trial.ts';
import { worstOfReel } from './worst-frames.ts';

/** From asking for a trial to its first frame: long enough for an encoder to start. */
const LEAD: Millis = 1000;
/** Every encoded frame of a trial is held until it has been scored. */
const LARGEST_TRIAL = { seconds: 3600, bytes: 2e9 } as const;

export interface AdaptiveSettings {
  /** Bits a second. Default: what `send` would allow at this size. */
  maxBitrate: number | undefined;
  /** Seconds that each arm runs before it is judged. */
  warmUp: number;
  /** Each player sizes its own buffer. */
  autoBuffer: boolean;
}

/** Every arm encodes the same frames live, and follows the link if it can. */
export class AdaptiveMethod implements Method {
  readonly trialSeconds: number;
  readonly #options: MethodOptions;
  readonly #settings: AdaptiveSettings;
  readonly #rate: number;
  #reel!: Reel;
  #tcpAdapts = false;

  /** Throws for a picture or a trial that cannot be scored. */
  constructor(options: MethodOptions, settings: AdaptiveSettings) {
    const { width, height } = options.format;
    const seconds = settings.warmUp + options.seconds;
    this.trialSeconds = LEAD / 1000 + 1.2 * seconds;
    this.#options = options;
    this.#settings = settings;
    this.#rate = settings.maxBitrate ?? defaultBitrate(options.format);
    if (width < LEAST_CODED.width || height < LEAST_CODED.height)
      throw new UsageError(
        `--adaptive needs a picture of at least ${LEAST_CODED.width}x${LEAST_CODED.height}, and this one is ${width}x${height}.`,
      );
    const longest = Math.min(LARGEST_TRIAL.seconds, Math.floor((8 * LARGEST_TRIAL.bytes) / this.#rate));
    if (Math.max(options.seconds, settings.warmUp) > longest)
      throw new UsageError(
        `At ${formatRate(this.#rate)}, an adaptive trial may last ${longest} s, since its video is kept to be scored. Use more --rounds instead.`,
      );
  }

  async prepare({ setup }: Results): Promise<number[]> {
    const { input, format, seconds, arms, destination, stop, onProgress } = this.#options;
    onProgress(`Reading ${input.name}`, false);
    this.#reel = await Reel.load(input, format, this.#settings.warmUp + seconds, stop);
    this.#tcpAdapts = arms.some(({ transport }) => isTcp(transport)) && (await kernelTellsOfLink(destination.network));
    setup.sourceSeconds = Number(this.#reel.seconds.toFixed(1));
    return [this.#rate];
  }

  describe(arm: AbArm): string {
    return `${describeCarrier(arm, this.#bufferOf(arm))} ${describeEncoding(arm, this.#adapts(arm))}`.trim();
  }

  async measure(arm: AbArm, rate: number, hooks: TrialHooks): Promise<Measurement> {
    const { seconds, format, stop } = this.#options;
    const { warmUp } = this.#settings;
    const reel = this.#reel;
    const bufferMs = this.#bufferOf(arm);
    // What is judged starts when the first frame after the warm-up is due, and the source runs until it ends.
    const [from, to] = [1000 * warmUp + bufferMs, 1000 * (warmUp + seconds) + bufferMs];
    const timing: TrialTiming = {
      ...{ ...hooks, fps: format.fps, bufferMs, lead: LEAD, warmUp: 1000 * warmUp },
      frames: Math.max(1, Math.ceil((to * format.fps) / 1000)),
    };
    const { outcome, sent } = await (arm.transport === 'webrtc'
      ? (await import('./webrtc-trial.ts')).runWebRtcTrial(this.#options, reel, rate, timing)
      : this.#runCarrier(arm as CarrierArm, rate, timing));
    const span = { from: outcome.startAt + from, to: outcome.startAt + to };
    const bytes = sent.reduce((sum, { dts, data }) => sum + (dts >= span.from ? data.length : 0), 0);
    const known = { clipRate: Math.round((8 * bytes) / seconds), adapts: this.#adapts(arm) };
    if (!outcome.shown)
      return { outcome, figures: { ...known, ...UNKNOWN_QUALITY, frozenRatio: null }, worstFrameOf: () => undefined };

    hooks.onScoring();
    const received = playedFrames(sent, outcome.shown);
    // Chromium shows only what it has decoded whole, but does not show all that it decodes.
    const [played, decoded] = arm.transport === 'webrtc' ? [received.map(asWhole), sent] : [received, received];
    const times = screenTimes(played, span);
    const originals = {
      size: format,
      codeRows: codeRows(format.height),
      pictureAt: (at: number) => reel.pictureAt(at),
    };
    const { byIndex, worst } = await scoreFrames(decoded, originals, (index) => times.has(index), stop);
    const figures = replay(played, span, format.fps) ?? {
      ...noVideo(Math.round(seconds * format.fps)),
      frozenRatio: 1,
    };
    return {
      outcome,
      figures: { ...known, ...figures, ...weighScores(times, byIndex) },
      worstFrameOf: (run) => worst && worstOfReel(run, reel, worst),
    };
  }

  async #runCarrier(
    arm: CarrierArm,
    rate: number,
    timing: TrialTiming,
  ): Promise<{ outcome: TrialOutcome; sent: EncodedFrame[] }> {
    const lossy = arm.transport === 'rtp' || arm.transport === 'srt';
    const encoding = { maxBitrate: rate, adapts: this.#adapts(arm), sliceBytes: lossy ? RTP_PAYLOAD_BYTES : undefined };
    let source: ReelSource | undefined;
    const outcome = await runTrial(this.#options, arm, {
      ...{ ...timing, reports: true, autoBuffer: this.#settings.autoBuffer, keepsBacklog: false },
      sourceAt: (startAt) => {
        source = new ReelSource(this.#options.input, this.#reel, encoding, startAt, timing.frames);
        return source;
      },
    });
    return { outcome, sent: source?.sent ?? [] };
  }

  #adapts({ transport }: AbArm): boolean {
    return isTcp(transport) ? this.#tcpAdapts : transport === 'tack' || transport === 'webrtc';
  }

  /** SRT cannot size its own. */
  #bufferOf({ transport }: AbArm): Millis {
    if (!this.#settings.autoBuffer) return this.#options.bufferMs;
    return transport === 'srt' ? DEFAULT_SRT_LATENCY : 0;
  }
}

function asWhole(frame: PlayedFrame): PlayedFrame {
  return { ...frame, key: true };
}
