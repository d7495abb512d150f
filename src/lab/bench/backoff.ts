import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { requireChromium } from '../../base/chromium.ts';
import { findProgram } from '../../base/programs.ts';
import type { Millis } from '../../base/units.ts';
import { type BackoffKey, backoffFigures, GOAL, type Phases, type Shown } from './backoff-figures.ts';
import { startChild } from './child.ts';
import { startDisplay } from './display.ts';
import { type Figures, type Settings, takeTurns, Unavailable } from './rounds.ts';
import { fixed, printPeers } from './table.ts';
import { withCleanup } from './trial-link.ts';

/** In Mbit/s. The queue holds 2 s at the slow rate. */
export const LINK = { fast: 20, slow: 1.5, queueBytes: 375_000 } as const;
const DEFAULT_SECONDS = 12;
const TRIAL = fileURLToPath(new URL('./backoff-trial.js', import.meta.url));
const OWN_NETWORK = ['--user', '--map-root-user', '--net'];

export interface TrialPlan {
  /** For a publisher to `send whip`: whether it is tuned as a guest's is, and a pattern for lines to leave out of its offer. */
  whip: { tuned: boolean; without: string } | undefined;
  slowFor: Millis;
  /** Started outside the trial: in a new network namespace, Xvfb would take the socket of a display that is in use. */
  display: string;
}

export interface TrialResult {
  shown: Shown[];
  phases: Phases;
}

const PRESENTERS = new Map<string, TrialPlan['whip']>([
  ['guest', undefined],
  ['whip', { tuned: true, without: '' }],
  ['whip, untuned', { tuned: false, without: '' }],

  ['whip, no feedback', { tuned: false, without: 'transport-(wide-)?cc|goog-remb' }],
]);

/** How Chromium's shared screen comes through a fall of the link's rate, with each kind of congestion feedback. */
export async function benchBackoff({ rounds, seconds = DEFAULT_SECONDS }: Settings): Promise<void> {
  const runs = new Map<string, string[]>();
  const outcomes = await takeTurns([...PRESENTERS.keys()], rounds, async (name) => {
    const figures = await measure({ whip: PRESENTERS.get(name), slowFor: 1000 * seconds });
    runs.set(name, [
      ...(runs.get(name) ?? []),
      `${fixed(figures.firstBackSeconds, 1)} (${fixed(figures.backSeconds, 1)})`,
    ]);
    return figures;
  });
  printPeers(
    `A shared screen on a link that falls from ${LINK.fast} to ${LINK.slow} Mbit/s for ${seconds} s`,
    [
      'Before: Mbit/s',
      'ms',
      'Peak, ms',
      `Under ${GOAL} ms after, s`,
      'For good, s',
      'Slow: Mbit/s',
      'fps',
      'ms',
      'Late, %',
      'Recovered after, s',
    ],
    outcomes,
    (figures) => [
      fixed(figures.mbpsBefore, 1),
      fixed(figures.delayBefore, 0),
      fixed(figures.peak, 0),
      fixed(figures.firstBackSeconds, 1),
      fixed(figures.backSeconds, 1),
      fixed(figures.mbpsSlow, 2),
      fixed(figures.fpsSlow, 0),
      fixed(figures.delaySlow, 0),
      fixed(100 * figures.overShare, 0),
      fixed(figures.recoverySeconds, 1),
    ],
  );
  for (const [name, times] of runs)
    console.log(`  Each round of ${name}: under ${GOAL} ms (for good) after ${times.join(', ')} s`);
}

function requireTools(): void {
  const missing = ['unshare', 'nsenter', 'ip', 'tc', 'Xvfb'].find((name) => !findProgram(name));
  if (missing) throw new Unavailable(`${missing} is not on the PATH`);
  if (spawnSync('unshare', [...OWN_NETWORK, 'true']).status !== 0)
    throw new Unavailable('it may not make a network namespace');
  try {
    requireChromium('It');
  } catch (error) {
    throw new Unavailable((error as Error).message);
  }
}

function measure(settings: Omit<TrialPlan, 'display'>): Promise<Figures<BackoffKey>> {
  requireTools();
  return withCleanup(async (defer) => {
    const plan: TrialPlan = { ...settings, display: await startDisplay(defer) };
    let printed = '';
    const trial = startChild(
      'The trial',
      'unshare',
      [...OWN_NETWORK, process.execPath, TRIAL, JSON.stringify(plan)],
      defer,
      {
        onOutput: (data) => {
          printed += data;
        },
        stopSignal: 'SIGTERM',
      },
    );
    await trial.closed;
    if (!printed) trial.checkAlive();
    const { shown, phases } = JSON.parse(printed) as TrialResult;
    return backoffFigures(shown, phases);
  });
}
