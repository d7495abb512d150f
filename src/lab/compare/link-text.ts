import type { Adjustment } from '../link/messages.ts';
import { SCENARIOS } from '../wifi/link-spec.ts';

const percent = (share: number): string => `${Number((100 * share).toFixed(6))}%`;

/** The link spec `text` with `changes` made to it, as `--link` would take it. */
export function adjustedLinkText(text: string, changes: Adjustment): string {
  const { loss, ackloss, fade } = changes;
  const unchanged = (option: string): boolean => !((option.split('=')[0] ?? '').trim().toLowerCase() in changes);
  const [head = '', ...options] = text.split(',').map((part) => part.trim());
  const presets = SCENARIOS.get(head.toLowerCase())?.split(',') ?? [];
  // A scenario is spelt out once it no longer holds.
  const start = presets.every(unchanged) ? [head] : presets;
  const parts = [...start, ...options].filter(unchanged);
  if (loss !== undefined) parts.push(`loss=${percent(loss)}`);
  if (ackloss !== undefined) parts.push(`ackloss=${percent(ackloss)}`);
  if (fade) parts.push(`fade=${fade.period / 1000}:${fade.length / 1000}:${fade.factor}`);
  return parts.join(',');
}
