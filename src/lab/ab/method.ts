import type { Millis } from '../../base/units.ts';
import type { VideoFormat } from '../../media/frame.ts';
import type { Input } from '../../sources/capture/inputs.ts';
import type { EmulatedLink } from '../link/link.ts';
import type { AbArm } from './arms.ts';
import type { Results, Run } from './results.ts';
import type { TrialContext, TrialHooks, TrialOutcome } from './trial.ts';
import type { WorstFrameCandidate } from './worst-frames.ts';

export interface MethodOptions extends TrialContext {
  emulator: EmulatedLink | undefined;
  input: Input;
  format: VideoFormat;
  arms: AbArm[];
  seconds: number;
  bufferMs: Millis;
  /** `lasting` lines are findings; the others say what is going on. */
  onProgress(text: string, lasting: boolean): void;
}

/** One trial, played and scored. */
export interface Measurement {
  outcome: TrialOutcome;
  /** What the method knows beyond the receiver's report, or better than it. */
  figures: Pick<Run, 'clipRate' | 'psnr' | 'psnrP10' | 'frozenRatio'> & Partial<Run>;
  worstFrameOf(run: Run): WorstFrameCandidate | undefined;
}

/** How the arms are given their video, and judged. */
export interface Method {
  /** A guess at one trial's length. */
  readonly trialSeconds: number;
  /** Makes the video ready. Returns the rates to try, and notes what it finds in `results`. */
  prepare(results: Results): Promise<number[]>;
  /** Rejects only as `runTrial` does. */
  measure(arm: AbArm, rate: number, hooks: TrialHooks): Promise<Measurement>;
  /** How the arm was set up, for the report. */
  describe(arm: AbArm): string;
}
