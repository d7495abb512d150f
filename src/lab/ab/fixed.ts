import { RTP_PAYLOAD_BYTES } from '../../protocol/transports.ts';
import { type Clip, ClipSource, clipFrame, encodeClip } from '../../sources/clip.ts';
import { chooseRates } from './analysis.ts';
import { describeCarrier } from './arm-notes.ts';
import { type AbArm, type Arm, parseArms } from './arms.ts';
import type { Measurement, Method, MethodOptions } from './method.ts';
import { type Originals, scoreFrames, screenTimes, UNKNOWN_QUALITY, weighScores } from './psnr.ts';
import { type PlayedFrame, playedFrames, replay } from './replay.ts';
import { formatRate, type Results } from './results.ts';
import { type CarrierArm, GRACE, measureGoodput, runTrial, type TrialHooks } from './trial.ts';
import { worstOfClip } from './worst-frames.ts';

/** Beyond this, Node cannot seal RTP fast enough on most machines, and the trial would measure that. */
const MAX_CHOSEN_RATE = 300_000_000;
/** From asking for a trial to its first frame, in ms. */
const LEAD = 250;

/** Every arm is given the same clip, encoded beforehand at a fixed bitrate. */
export class FixedMethod implements Method {
  readonly trialSeconds: number;
  readonly #options: MethodOptions;
  readonly #rates: number[] | undefined;
  readonly #clips = new Map<number, Clip>();
  /** The PSNR of each clip's own frames, which is that of any trial with no damage. */
  readonly #wholeScores = new Map<Clip, Map<number, number>>();

  /** With no `rates`, it measures the link and chooses. */
  constructor(options: MethodOptions, rates: number[] | undefined) {
    this.trialSeconds = options.seconds + 1;
    this.#options = options;
    this.#rates = rates;
  }

  async prepare(results: Results): Promise<number[]> {
    const { input, format, seconds, stop, onProgress } = this.#options;
    const rates = this.#rates ?? (await this.#chooseRates(results));
    for (const bitrate of rates) {
      onProgress(`Encoding ${input.name} at ${formatRate(bitrate)}`, false);
      const settings = { ...format, bitrate, sliceBytes: RTP_PAYLOAD_BYTES };
      this.#clips.set(bitrate, await encodeClip(input, { ...settings, seconds, signal: stop }));
    }
    return rates;
  }

  describe(arm: AbArm): string {
    return describeCarrier(arm, this.#options.bufferMs);
  }

  async measure(arm: AbArm, rate: number, hooks: TrialHooks): Promise<Measurement> {
    const { seconds, bufferMs, format } = this.#options;
    const clip = this.#clips.get(rate) as Clip;
    const frames = Math.max(1, Math.round(seconds * format.fps));
    const outcome = await runTrial(this.#options, arm as CarrierArm, {
      ...{ ...hooks, frames, fps: format.fps, bufferMs, lead: LEAD, keepsBacklog: true },
      sourceAt: (startAt) => new ClipSource(clip, startAt, frames),
    });
    const figures = { clipRate: Math.round(clip.bitrate), ...UNKNOWN_QUALITY, frozenRatio: null };
    const worstFrameOf: Measurement['worstFrameOf'] = (run) => worstOfClip(run, clip, outcome.worstStretch);
    const { shown, startAt } = outcome;
    if (!shown) return { outcome, figures, worstFrameOf };

    const timeOf = (index: number): number => startAt + (1000 * index) / format.fps;
    const sent = Array.from({ length: frames }, (_, index) => ({
      ...{ ...clipFrame(clip, index), index },
      ...{ dts: timeOf(index), pts: timeOf(index) },
    }));
    const played = playedFrames(sent, shown);
    const [due, last] = [timeOf(frames) + bufferMs, played.at(-1)];
    // As at the receiver, an arm that is behind is judged to the trial's end.
    const endedAt = last?.index === frames - 1 ? last.at + 1000 / format.fps : due + GRACE;
    const span = { from: startAt + bufferMs, to: Math.max(due, endedAt) };
    hooks.onScoring();
    const quality = weighScores(screenTimes(played, span), await this.#score(clip, played));
    const frozenRatio = replay(played, span, format.fps)?.frozenRatio ?? 1;
    return { outcome, figures: { ...figures, ...quality, frozenRatio }, worstFrameOf };
  }

  async #score(clip: Clip, played: PlayedFrame[]): Promise<Map<number, number>> {
    const { stop } = this.#options;
    const { length } = clip.frames;
    const originals: Originals = { size: clip.format, codeRows: 0, pictureAt: (at) => clip.originals.get(at % length) };
    if (played.some(({ incomplete, sequence }, at) => incomplete || sequence !== at))
      return (await scoreFrames(played, originals, () => true, stop)).byIndex;
    const numbered = clip.frames.map((frame, index) => ({ ...frame, index }));
    const whole = this.#wholeScores.get(clip) ?? (await scoreFrames(numbered, originals, () => true, stop)).byIndex;
    this.#wholeScores.set(clip, whole);
    return new Map(
      played.flatMap(({ index }) => (whole.has(index % length) ? [[index, whole.get(index % length) as number]] : [])),
    );
  }

  async #chooseRates({ goodput, notes }: Results): Promise<number[]> {
    const { arms, emulator, stop, onProgress } = this.#options;
    const reliable = arms.filter((arm): arm is Arm => arm.transport !== 'rtp' && arm.transport !== 'srt');
    for (const arm of reliable.length > 0 ? reliable : parseArms('tack')) {
      onProgress(`Measuring the goodput of ${arm.name}`, false);
      await emulator?.restart(emulator.spec.seed);
      const mbps = await measureGoodput(this.#options, arm).catch((error: Error) => {
        stop.throwIfAborted();
        notes.push(`The goodput of ${arm.name} could not be measured. ${error.message}`);
        return 0;
      });
      if (mbps > 0) goodput.push({ arm: arm.name, mbps });
      onProgress(mbps > 0 ? `${arm.name} moves ${formatRate(1e6 * mbps)}.` : `${arm.name} moved nothing.`, true);
    }
    if (goodput.length === 0) throw new Error(`No arm moved any data. ${notes.at(-1) ?? ''}`);
    const measured = goodput.map(({ mbps }) => mbps);
    if (0.95e6 * Math.max(...measured) > MAX_CHOSEN_RATE) {
      notes.push(
        `The link is faster than ${formatRate(MAX_CHOSEN_RATE)}, the most that is chosen unasked, so it was not fully loaded. Use a slower band, or give --bitrate.`,
      );
    }
    return chooseRates(measured, MAX_CHOSEN_RATE);
  }
}
