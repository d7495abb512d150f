import { arch, release, type } from 'node:os';
import { checkTransport } from '../../carriers/open.ts';
import type { FormatRequest } from '../../media/format.ts';
import { routeTo } from '../../net/route.ts';
import { type Destination, deviceName, openSession } from '../../protocol/session-setup.ts';
import { round, SUMMARY_VERSION, type Summary } from '../../protocol/summary.ts';
import { RTP_PAYLOAD_BYTES } from '../../protocol/transports.ts';
import { TIMELINE_BINS } from '../../protocol/trial.ts';
import type { Input } from '../../sources/capture/inputs.ts';
import { type Clip, encodeClip } from '../../sources/clip.ts';
import { formatFor } from '../../sources/source-options.ts';
import type { EmulatedLink } from '../link/link.ts';
import { caveatsOf, chooseRates, judge, ratesOf, schedule } from './analysis.ts';
import { type Arm, parseArms, runnableArms } from './arms.ts';
import { formatRate, RESULTS_VERSION, type Results, type Run } from './results.ts';
import { measureGoodput, runTrial } from './trial.ts';
import { WorstFrames } from './worst-frames.ts';

/** Beyond this, Node cannot seal RTP fast enough on most machines, and the trial would measure that. */
const MAX_CHOSEN_RATE = 300_000_000;

export interface ExperimentOptions extends FormatRequest {
  destination: Destination;
  /** The emulated link, and its spec as the user wrote it. */
  link: { emulator: EmulatedLink; text: string } | undefined;
  input: Input;
  arms: Arm[];
  /** Undefined: measure the link, and choose. */
  rates: number[] | undefined;
  seconds: number;
  rounds: number;
  bufferMs: number;
  /** The command that repeats it at these rates. */
  commandFor(rates: number[]): string;
  stop: AbortSignal;
  /** `lasting` lines are findings; the others say what is going on. */
  onProgress(text: string, lasting: boolean): void;
  onTrial(run: Run, number: number, total: number): void;
}

/** An A/B run. `results` is whole after every trial, so an interruption loses only the one in progress. */
export class Experiment {
  readonly worstFrames = new WorstFrames();
  readonly #options: ExperimentOptions;
  readonly #arms: Arm[];
  readonly #address: string;
  readonly #results: Results;

  private constructor(options: ExperimentOptions, arms: Arm[], address: string, results: Results) {
    this.#address = address;
    this.#options = options;
    this.#arms = arms;
    this.#results = results;
  }

  /** Reaches the receiver, and finds out which arms can run. */
  static async prepare(options: ExperimentOptions): Promise<Experiment> {
    const { destination, link, input, seconds, rounds, bufferMs, stop } = options;
    const { session, name, limit } = await openSession(destination, { signal: stop });
    await session.close();
    const { arms, notes } = await runnableArms(options.arms, link?.emulator.whyNoTcp, (transport) =>
      checkTransport(destination.network, transport),
    );
    for (const note of notes) options.onProgress(note, true);
    const setup: Results['setup'] = {
      source: input.name,
      ...formatFor(input, options, limit),
      ...{ seconds, rounds, bufferMs, arms: arms.map((arm) => arm.name) },
      sender: {
        name: deviceName(),
        system: `${type()} ${release()} ${arch()}, Node ${process.versions.node}`,
        route: null,
      },
      receiver: { name, route: null },
      link: link ? { spec: link.text, driver: link.emulator.driver } : null,
    };
    const startedAt = new Date().toISOString();
    return new Experiment(options, arms, session.stream.remoteAddress, {
      v: RESULTS_VERSION,
      startedAt,
      complete: false,
      command: '',
      setup,
      goodput: [],
      runs: [],
      verdicts: [],
      notes,
    });
  }

  get results(): Results {
    const results = this.#results;
    return {
      ...results,
      verdicts: ratesOf(results.runs).map((rate) => judge(results, rate)),
      notes: [...results.notes, ...caveatsOf(results)],
    };
  }

  /** Rejects on a stop, or when the receiver has gone for good. */
  async run(): Promise<void> {
    const { input, seconds, rounds, stop, onProgress } = this.#options;
    const { width, height, fps } = this.#results.setup;
    const rates = this.#options.rates ?? (await this.#chooseRates());
    this.#results.command = this.#options.commandFor(rates);
    const clips = new Map<number, Clip>();
    for (const bitrate of rates) {
      onProgress(`Encoding ${input.name} at ${formatRate(bitrate)}`, false);
      clips.set(
        bitrate,
        await encodeClip(input, { width, height, fps, bitrate, sliceBytes: RTP_PAYLOAD_BYTES, seconds, signal: stop }),
      );
    }

    const startedAt = performance.now();
    const trials = schedule(this.#arms, rates, rounds);
    for (const [at, { arm, rate, round: number }] of trials.entries()) {
      const each = at > 0 ? (performance.now() - startedAt) / at : 1000 * (seconds + 1);
      const left = Math.ceil(((trials.length - at) * each) / 60_000);
      onProgress(
        `Trial ${at + 1} of ${trials.length}: ${arm.name} at ${formatRate(rate)}, round ${number}. About ${left} min left`,
        false,
      );
      await this.#trial(arm, rate, number, clips.get(rate) as Clip, (run) =>
        this.#options.onTrial(run, at + 1, trials.length),
      );
    }
    this.#results.complete = true;
  }

  async #chooseRates(): Promise<number[]> {
    const { link, onProgress } = this.#options;
    const { goodput, notes } = this.#results;
    const reliable = this.#arms.filter(({ transport }) => transport !== 'rtp');
    for (const arm of reliable.length > 0 ? reliable : parseArms('tack')) {
      onProgress(`Measuring the goodput of ${arm.name}`, false);
      await link?.emulator.restart(link.emulator.spec.seed);
      const mbps = await measureGoodput(this.#options, arm).catch((error: Error) => {
        this.#options.stop.throwIfAborted();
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

  async #trial(arm: Arm, rate: number, number: number, clip: Clip, onRun: (run: Run) => void): Promise<void> {
    const { seconds, bufferMs, stop } = this.#options;
    const emulator = this.#options.link?.emulator;
    const frames = Math.max(1, Math.round(seconds * clip.format.fps));
    // In a round, every arm has the same seed, and meets the fades at the same times.
    const beforeStart = async (): Promise<void> => emulator?.restart(emulator.spec.seed + number - 1);
    const outcome = await runTrial(this.#options, arm, clip, { frames, bufferMs, beforeStart }).catch(
      (error: Error) => {
        // It says nothing of the arm, so it is a note and not a result.
        if (!stop.aborted)
          this.#results.notes.push(
            `The run ended at ${arm.name}, ${formatRate(rate)}, round ${number}. ${error.message}`,
          );
        throw error;
      },
    );
    const { report } = outcome;
    if (!report) stop.throwIfAborted();

    const run: Run = {
      ...{ arm: arm.name, rate, round: number, clipRate: Math.round(clip.bitrate) },
      ...(report?.summary ?? noVideo(arm, frames)),
      controller: outcome.controller ?? null,
      error: outcome.error ?? (report ? null : 'The receiver has no record of it.'),
      cpu: {
        ...outcome.cpu,
        receiver: report && !emulator ? round(report.cpu, 2) : null,
        emulator: emulator ? round((await emulator.stats()).cpu, 2) : null,
      },
      longestHold: report?.longestHold ?? null,
      timeline: report?.timeline ?? { stalled: Array(TIMELINE_BINS).fill(1), damaged: Array(TIMELINE_BINS).fill(0) },
    };
    if (report && !emulator) {
      this.#results.setup.receiver.route = report.route;
      this.#results.setup.sender.route = await routeTo(this.#address);
    }
    this.#results.runs.push(run);
    this.worstFrames.consider(run, clip, outcome.worstStretch);
    onRun(run);
  }
}

function noVideo({ transport }: Arm, frames: number): Summary {
  return {
    ...{ v: SUMMARY_VERSION, transport, seconds: 0, frames: { played: 0, damaged: 0, skipped: frames } },
    ...{ rebufferRatio: 1, stalls: 0, freezes: 0, macroblockEvents: 0, latencyMs: { p50: null, p99: null } },
    ...{ videoMbps: 0, feedbackPerSecond: null, page: null },
  };
}
