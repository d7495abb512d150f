import type { VideoFormat } from '../../media/frame.ts';
import type { Route } from '../../net/route.ts';
import type { Summary } from '../../protocol/summary.ts';
import type { TrialReport } from '../../protocol/trial.ts';

export const RESULTS_VERSION = 1;

/** One trial: its summary, and what it was a trial of. */
export interface Run extends Summary, Pick<TrialReport, 'timeline' | 'longestHold'> {
  arm: string;
  /** The bitrate asked for, and the one that the clip has, in bits a second. */
  rate: number;
  clipRate: number;
  /** From 1. */
  round: number;
  /** The kernel's congestion controller, as read back from the socket. */
  controller: string | null;
  /** What went wrong. A trial with no report from the receiver scores as showing no picture. */
  error: string | null;
  /** Busy shares, from 0 to 1. `machine` is all of the sender's cores. */
  cpu: { sender: number; receiver: number | null; emulator: number | null; machine: number };
}

export interface Setup extends VideoFormat {
  source: string;
  seconds: number;
  rounds: number;
  bufferMs: number;
  arms: string[];
  sender: { name: string; system: string; route: Route | null };
  receiver: { name: string; route: Route | null };
  /** Null on a real link. */
  link: { spec: string; driver: string } | null;
}

export interface Verdict {
  rate: number;
  /** Null unless one arm is clear of all the others. */
  winner: string | null;
  /** The arms that no other is clear of. */
  best: string[];
  text: string;
}

/** `results.json`. */
export interface Results {
  v: number;
  startedAt: string;
  /** False while it runs, and after an interruption. */
  complete: boolean;
  /** Runs it again. It leaves out the PIN. */
  command: string;
  setup: Setup;
  /** Bulk goodput, when it was measured to choose the rates. */
  goodput: { arm: string; mbps: number }[];
  runs: Run[];
  verdicts: Verdict[];
  notes: string[];
}

export function formatRate(bitsPerSecond: number): string {
  return `${Number((bitsPerSecond / 1e6).toPrecision(4))} Mbit/s`;
}
