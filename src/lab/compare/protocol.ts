/** What the comparison page and its server say on `/ws/controls`. Arm N's picture comes on `/ws/N`. */
export const FADES = {
  none: null,
  dips: { period: 6000, length: 1000, factor: 0.3 },
  dropouts: { period: 6000, length: 300, factor: 0 },
} as const;

export interface Controls {
  /** Each way, from 0 to 1. */
  loss: number;
  /** `link`: whatever the link's own spec says. */
  fade: keyof typeof FADES | 'link';
}

export interface Comparison {
  arms: string[];
  link: string;
  mbps: number;
  notes: string[];
  controls: Controls;
}
