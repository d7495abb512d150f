// What a run found, in the words that the terminal and the page share.
import { formatRate, type Results } from '../ab/results.ts';

export interface Finding {
  label: string;
  text: string;
}

/** The picture first, then how it played, then what the one cost in the other. */
export function findingsAt({ verdicts, quality, complete }: Results, rate: number): Finding[] {
  const picture = quality?.find((each) => each.rate === rate);
  const playback = verdicts.find((each) => each.rate === rate);
  const findings = [
    ...(picture ? [{ label: 'Picture', text: picture.text }] : []),
    ...(playback ? [{ label: 'Playback', text: playback.text }] : []),
    ...(picture?.tradeOffs ?? []).map((text) => ({ label: 'Trade-off', text })),
  ];
  return complete ? findings : findings.map(({ label, text }) => ({ label: `${label} so far`, text }));
}

export function rateTitle({ setup }: Results, rate: number): string {
  return `${setup.adaptive ? 'Up to ' : ''}${formatRate(rate)}`;
}

/** Undefined for a whole run. */
export function unfinished({ complete, setup, runs }: Results): string | undefined {
  if (complete) return undefined;
  const untried = setup.arms.filter((arm) => !runs.some((run) => run.arm === arm));
  const done = setup.trials ? `${runs.length} of its ${setup.trials} trials` : `only ${runs.length} of its trials`;
  return `The run did not finish: ${done} ran${untried.length > 0 ? `, and none of ${untried.join(', ')}` : ''}.`;
}
