/** What the comparison page and its server say on `/ws/controls`. Arm N's picture comes on `/ws/N`. */
export const FADES = {
  none: null,
  dips: { period: 6000, length: 1000, factor: 0.3 },
  dropouts: { period: 6000, length: 300, factor: 0 },
} as const;

/** The most that a page may ask for. */
export const MAX_LOSS = 0.5;
/** Seconds in the strip under each picture. */
export const HISTORY = 60;

export interface Controls {
  /** From 0 to 1. A page sets it each way. */
  loss: number;
  /** `link`: whatever the link's own spec says. */
  fade: keyof typeof FADES | 'link';
}

export interface Setup {
  arms: string[];
  /** The link as it is now, in the form that `--link` takes. */
  link: string;
  mbps: number;
  notes: string[];
  controls: Controls;
  /** As the demo began. */
  initial: Controls;
}

export type Health = 'clean' | 'stalling' | 'damaged';

/** One arm, since the counters were last reset. */
export interface Reading {
  seconds: number;
  rebufferRatio: number;
  stalls: number;
  damagedShare: number;
  /** In the last second. `health` is null until there is a picture. */
  health: Health | null;
  latencyMs: number | null;
  feedbackPerSecond: number | null;
  /** A mark for each second, oldest first. */
  history: Health[];
}

export type ToComparePage =
  /** When a page opens, and in answer to each message of any page. */
  | ({ type: 'setup' } & Setup)
  /** `ended`: null while the arm plays; then why it broke off, or '' if it did not. */
  | { type: 'reading'; arm: number; reading: Reading; ended: string | null };

/** Only what the user has just changed. */
export interface FromComparePage {
  loss?: Controls['loss'] | undefined;
  fade?: Controls['fade'] | undefined;
  reset?: true | undefined;
}
