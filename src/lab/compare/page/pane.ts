import type { LiveStats } from '../../../receiver/outputs/page-protocol.ts';
import { append } from '../../../receiver/page/dom.ts';
import { ReceiverSocket } from '../../../receiver/page/receiver-socket.ts';

/** Seconds in the strip under each picture. */
const HISTORY = 60;
const WORDS = { clean: 'Playing', stalling: 'Stalling', damaged: 'Breaking up' } as const;

const COUNTERS: Record<string, (stats: LiveStats) => string> = {
  Rebuffering: (stats) => `${(100 * stats.rebufferRatio).toFixed(1)}%`,
  Stalls: (stats) => String(stats.stalls),
  'Damaged frames': (stats) => `${(100 * stats.damagedShare).toFixed(1)}%`,
  Latency: (stats) => (stats.latencyMs === null ? '–' : `${stats.latencyMs} ms`),
  Feedback: (stats) => (stats.feedbackPerSecond === null ? '–' : `${Math.round(stats.feedbackPerSecond)}/s`),
};

/** One arm: its picture, its counters, and a mark for each second. */
export function addPane(parent: HTMLElement, name: string, path: string): void {
  const pane = append(parent, 'section', 'arm');
  const canvas = append(pane, 'canvas') as HTMLCanvasElement;
  const side = append(pane, 'div');
  append(side, 'h2', '', name);
  const health = append(side, 'p', 'health');
  const list = append(side, 'dl');
  const counters = Object.entries(COUNTERS).map(([title, format]) => {
    append(list, 'dt', '', title);
    return { element: append(list, 'dd', '', '–'), format };
  });
  const history = append(pane, 'div', 'history');
  const problem = append(pane, 'p', 'problem');

  let before = { stalledSeconds: 0, damagedFrames: 0 };
  const onStats = (stats: LiveStats): void => {
    const stalled = stats.stalledSeconds - before.stalledSeconds > 0.02;
    const state = stats.damagedFrames > before.damagedFrames ? 'damaged' : stalled ? 'stalling' : 'clean';
    before = stats;
    health.textContent = WORDS[state];
    health.dataset.health = state;
    append(history, 'i').dataset.health = state;
    if (history.children.length > HISTORY) history.firstElementChild?.remove();
    for (const { element, format } of counters) element.textContent = format(stats);
  };
  new ReceiverSocket(path, canvas, {
    onMessage(message): void {
      if (message.type === 'stats') onStats(message.stats);
      else if (message.type !== 'away') health.textContent = message.type === 'playing' ? '' : 'Not playing';
    },
    onProblem(text): void {
      problem.textContent = text;
    },
  });
}
