import type { VideoFormat } from '../../media/frame.ts';
import type { Route } from '../../net/route.ts';
import type { Summary } from '../../protocol/summary.ts';
import { TIMELINE_BINS, type TrialReport } from '../../protocol/trial.ts';
import type { VideoMetrics } from '../../receiver/playout/metrics.ts';

export const RESULTS_VERSION = 1;

/** One trial: its summary, and what it was a trial of. Here and below, the first release wrote no optional field. */
export interface Run extends Summary, Pick<TrialReport, 'timeline' | 'longestHold'> {
  arm: string;
  /** The bitrate asked for or allowed, and the one that the video has, in bits a second. */
  rate: number;
  clipRate: number;
  /** From 1. */
  round: number;
  /** The kernel's congestion controller, as read back from the socket. */
  controller: string | null;
  /** What went wrong. A trial with no report from the receiver scores as showing no picture. */
  error: string | null;
  /** Luma PSNR in dB, over time: the mean and the 10th percentile. Null where it is not known what was shown. */
  psnr?: number | null;
  psnrP10?: number | null;
  /** The share of the trial that was in freezes. */
  frozenRatio?: number | null;
  /** In an adaptive run: whether its picture followed the link. */
  adapts?: boolean;
  /** Busy shares, from 0 to 1. `machine` is all of the sender's cores. */
  cpu: { sender: number; receiver: number | null; emulator: number | null; machine: number };
}

export interface Setup extends VideoFormat {
  source: string;
  seconds: number;
  rounds: number;
  bufferMs: number;
  arms: string[];
  /** How many were planned. */
  trials?: number;
  /** How each arm was set up, in words. */
  methods?: Record<string, string>;
  /** Each arm encoded live. The other three go with it. */
  adaptive?: boolean;
  /** Seconds before each trial that were not judged. */
  warmUp?: number;
  /** Each player sized its own buffer, and `bufferMs` is 0. */
  autoBuffer?: boolean;
  /** How much of the source was played. */
  sourceSeconds?: number;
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

/** The same for the picture, by its mean PSNR. */
export interface QualityVerdict extends Verdict {
  /** Where the arm with the best picture is clearly behind another in something else. */
  tradeOffs: string[];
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
  /** For each rate at which some arm's picture is known. */
  quality?: QualityVerdict[];
  notes: string[];
}

export function formatRate(bitsPerSecond: number): string {
  return `${Number((bitsPerSecond / 1e6).toPrecision(4))} Mbit/s`;
}

/** The figures of a trial in which none of these frames was shown. */
export function noVideo(frames: number): VideoMetrics & Pick<Run, 'timeline' | 'longestHold'> {
  return {
    ...{ seconds: 0, frames: { played: 0, damaged: 0, skipped: frames }, videoMbps: 0, longestHold: null },
    ...{ rebufferRatio: 1, stalls: 0, freezes: 0, macroblockEvents: 0, latencyMs: { p50: null, p99: null } },
    timeline: { stalled: Array(TIMELINE_BINS).fill(1), damaged: Array(TIMELINE_BINS).fill(0) },
  };
}
