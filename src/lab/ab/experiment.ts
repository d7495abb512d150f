import { arch, release, type } from 'node:os';
import { codeOf, UsageError } from '../../base/errors.ts';
import { checkTransport } from '../../carriers/open.ts';
import type { FormatRequest } from '../../media/format.ts';
import { routeTo } from '../../net/route.ts';
import { deviceName, openSession } from '../../protocol/session-setup.ts';
import { round, SUMMARY_VERSION } from '../../protocol/summary.ts';
import { formatFor } from '../../sources/source-options.ts';
import type { EmulatedLink } from '../link/link.ts';
import { AdaptiveMethod, type AdaptiveSettings } from './adaptive.ts';
import { caveatsOf, judge, ratesOf, schedule } from './analysis.ts';
import { type AbArm, runnableArms } from './arms.ts';
import { FixedMethod } from './fixed.ts';
import type { Method, MethodOptions } from './method.ts';
import { judgeQuality } from './quality-verdict.ts';
import { formatRate, noVideo, RESULTS_VERSION, type Results, type Run } from './results.ts';
import { isOlder, withRunnableRivals } from './rivals.ts';
import type { TrialHooks, TrialStatus } from './trial.ts';
import { WorstFrames } from './worst-frames.ts';

/** Unless more is asked for: two browsers encoding and decoding more would measure the CPU on most machines. */
const ADAPTIVE_FPS = 30;

export interface ExperimentOptions extends FormatRequest, Omit<MethodOptions, 'emulator' | 'format'> {
  /** The emulated link, and its spec as the user wrote it. */
  link: { emulator: EmulatedLink; text: string } | undefined;
  /** Undefined: measure the link, and choose. */
  rates: number[] | undefined;
  /** With it, each arm encodes live, and `rates` has no part. */
  adaptive?: AdaptiveSettings | undefined;
  rounds: number;
  /** The command that repeats it at these rates. */
  commandFor(rates: number[]): string;
  /** Once a second. `trial` says which it is. */
  onStatus?(trial: string, status: TrialStatus): void;
  onTrial(run: Run, number: number, total: number): void;
}

/** An A/B run. `results` is whole after every trial, so an interruption loses only the one in progress. */
export class Experiment {
  readonly worstFrames = new WorstFrames();
  readonly #options: ExperimentOptions;
  readonly #method: Method;
  readonly #address: string;
  readonly #results: Results;

  private constructor(options: ExperimentOptions, method: Method, address: string, results: Results) {
    this.#address = address;
    this.#options = options;
    this.#method = method;
    this.#results = results;
  }

  /** Reaches the receiver, and finds out which arms can run. */
  static async prepare(options: ExperimentOptions): Promise<Experiment> {
    const { destination, link, input, seconds, rounds, bufferMs, stop } = options;
    const receiver = await openSession(destination, { signal: stop });
    const { session, name, limit } = receiver;
    const rivals = await withRunnableRivals(options.arms, receiver).finally(() => session.close());
    if (rivals.arms.length === 0) throw new Error(`No arm can run. ${rivals.notes.join(' ')}`);
    const { arms, notes } = await runnableArms(rivals.arms, link?.emulator.whyNoTcp, (transport) =>
      checkTransport(destination.network, transport),
    );
    notes.unshift(...rivals.notes);
    let { adaptive } = options;
    if (isOlder(receiver)) {
      if (adaptive?.autoBuffer)
        throw new UsageError(
          `${name} runs an older tackcast, whose trials need a fixed --buffer. Give one, or upgrade it.`,
        );
      const more = adaptive ? ', and trials are judged from their first frame' : '';
      notes.push(`${name} runs an older tackcast, which does not tell what it showed. So PSNR is not known${more}.`);
      adaptive &&= { ...adaptive, warmUp: 0 };
    }

    const fps = adaptive && options.fps === undefined ? Math.min(ADAPTIVE_FPS, limit.fps) : limit.fps;
    const format = formatFor(input, options, { ...limit, fps });
    const forMethod: MethodOptions = { ...options, arms, format, emulator: link?.emulator };
    const method = adaptive ? new AdaptiveMethod(forMethod, adaptive) : new FixedMethod(forMethod, options.rates);
    for (const note of notes) options.onProgress(note, true);
    const setup: Results['setup'] = {
      ...{ source: input.name, ...format, seconds, rounds, bufferMs, arms: arms.map((arm) => arm.name) },
      ...(adaptive && { adaptive: true, warmUp: adaptive.warmUp, autoBuffer: adaptive.autoBuffer }),
      sender: {
        name: deviceName(),
        system: `${type()} ${release()} ${arch()}, Node ${process.versions.node}`,
        route: null,
      },
      receiver: { name, route: null },
      link: link ? { spec: link.text, driver: link.emulator.driver } : null,
    };
    return new Experiment({ ...options, arms }, method, session.stream.remoteAddress, {
      ...{ v: RESULTS_VERSION, startedAt: new Date().toISOString(), complete: false, command: '' },
      ...{ setup, goodput: [], runs: [], verdicts: [], notes },
    });
  }

  get results(): Results {
    const results = this.#results;
    const rates = ratesOf(results.runs);
    return {
      ...results,
      verdicts: rates.map((rate) => judge(results, rate)),
      quality: rates.flatMap((rate) => judgeQuality(results, rate) ?? []),
      notes: [...results.notes, ...caveatsOf(results)],
    };
  }

  /** Rejects on a stop, or when the receiver has gone for good. */
  async run(): Promise<void> {
    const { arms, rounds, onProgress } = this.#options;
    const [method, results] = [this.#method, this.#results];
    const rates = await method.prepare(results);
    let trials = schedule(arms, rates, rounds);
    results.command = this.#options.commandFor(rates);
    results.setup.trials = trials.length;
    results.setup.methods = Object.fromEntries(arms.map((arm) => [arm.name, method.describe(arm)]));

    const startedAt = performance.now();
    for (let trial = trials[0]; trial; trial = trials[results.runs.length]) {
      const [{ arm, rate, round: number }, at] = [trial, results.runs.length];
      const each = at > 0 ? (performance.now() - startedAt) / at : 1000 * method.trialSeconds;
      const left = Math.ceil(((trials.length - at) * each) / 60_000);
      const which = `Trial ${at + 1} of ${trials.length}: ${arm.name} at ${formatRate(rate)}, round ${number}.`;
      onProgress(`${which} About ${left} min left`, false);
      const run = await this.#trial(arm, rate, number, {
        onStatus: (status) => this.#options.onStatus?.(`${at + 1}/${trials.length}  ${arm.name}`, status),
        onScoring: () => onProgress(`${which} Scoring its picture`, false),
      }).catch((error: Error) => this.#unlessFatal(error, trial));
      if (run instanceof Error) {
        trials = trials.filter((each, place) => place < at || each.arm !== arm);
        this.#leaveOut(arm, run, trials.length);
      }
      results.complete = results.runs.length === trials.length;
      if (!(run instanceof Error)) this.#options.onTrial(run, at + 1, trials.length);
    }
  }

  /** Gives back the error of a rival that cannot run. Any other ends the run, and says nothing of the arm. */
  #unlessFatal(error: Error, { arm, rate, round: number }: { arm: AbArm; rate: number; round: number }): Error {
    if (this.#options.stop.aborted) throw error;
    if (codeOf(error) === 'RIVAL_UNUSABLE') return error;
    this.#results.notes.push(`The run ended at ${arm.name}, ${formatRate(rate)}, round ${number}. ${error.message}`);
    throw error;
  }

  /** A program that does not work says nothing of its transport, so it is a note and not a result. */
  #leaveOut({ name }: AbArm, { message }: Error, trialsLeft: number): void {
    const { setup, runs, notes } = this.#results;
    const hasRun = runs.some(({ arm }) => arm === name);
    const note = `${name} is left out${hasRun ? ' of its later trials' : ''}. ${message}`;
    if (trialsLeft === 0) throw new Error(`No arm can run. ${note}`);
    if (!hasRun) setup.arms = setup.arms.filter((arm) => arm !== name);
    if (!hasRun) delete setup.methods?.[name];
    setup.trials = trialsLeft;
    notes.push(note);
    this.#options.onProgress(note, true);
  }

  async #trial(
    arm: AbArm,
    rate: number,
    number: number,
    hooks: Pick<TrialHooks, 'onStatus' | 'onScoring'>,
  ): Promise<Run> {
    const { seconds, stop } = this.#options;
    const { setup, runs } = this.#results;
    const emulator = this.#options.link?.emulator;
    let emulatorCpu: Promise<number | null> | undefined;
    const readEmulator = (): Promise<number | null> | undefined =>
      emulator?.stats().then(
        ({ cpu }) => round(cpu, 2),
        () => null,
      );
    const { outcome, figures, worstFrameOf } = await this.#method.measure(arm, rate, {
      // In a round, every arm has the same seed, and meets the fades at the same times.
      beforeStart: async () => emulator?.restart(emulator.spec.seed + number - 1),
      onWarm: () => void emulator?.rewind().catch(() => {}),
      onStatus: hooks.onStatus,
      onScoring(): void {
        emulatorCpu ??= readEmulator();
        hooks.onScoring();
      },
    });
    const { report } = outcome;
    if (!report) stop.throwIfAborted();

    const blank = { v: SUMMARY_VERSION, transport: arm.transport, feedbackPerSecond: null, page: null };
    const run: Run = {
      ...{ arm: arm.name, rate, round: number },
      ...(report
        ? { ...report.summary, longestHold: report.longestHold, timeline: report.timeline }
        : { ...blank, ...noVideo(Math.max(1, Math.round(seconds * setup.fps))) }),
      controller: outcome.controller ?? null,
      error: outcome.error ?? (report ? null : 'The receiver has no record of it.'),
      cpu: {
        ...outcome.cpu,
        receiver: report && !emulator ? round(report.cpu, 2) : null,
        emulator: (await (emulatorCpu ?? readEmulator())) ?? null,
      },
      ...figures,
    };
    if (report && !emulator) {
      setup.receiver.route = report.route;
      setup.sender.route = await routeTo(this.#address);
    }
    runs.push(run);
    this.worstFrames.consider(run.arm, worstFrameOf(run));
    return run;
  }
}
