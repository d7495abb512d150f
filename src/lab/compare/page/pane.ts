import { append } from '../../../receiver/page/dom.ts';
import { ReceiverSocket } from '../../../receiver/page/receiver-socket.ts';
import type { Reading } from '../protocol.ts';

const WORDS = { clean: 'Playing', stalling: 'Stalling', damaged: 'Breaking up' } as const;

const COUNTERS: Record<string, (reading: Reading) => string> = {
  Rebuffering: ({ rebufferRatio }) => `${(100 * rebufferRatio).toFixed(1)}%`,
  Stalls: ({ stalls }) => String(stalls),
  'Damaged frames': ({ damagedShare }) => `${(100 * damagedShare).toFixed(1)}%`,
  Latency: ({ latencyMs }) => (latencyMs === null ? '–' : `${latencyMs} ms`),
  Feedback: ({ feedbackPerSecond }) => (feedbackPerSecond === null ? '–' : `${Math.round(feedbackPerSecond)}/s`),
};

/** One arm: its picture, its counters, and a mark for each second. */
export class Pane {
  readonly #health: HTMLElement;
  readonly #counters: { element: HTMLElement; format(reading: Reading): string }[];
  readonly #history: HTMLElement;
  readonly #problem: HTMLElement;
  readonly #problems = { arm: '', picture: '' };

  constructor(parent: HTMLElement, name: string, path: string) {
    const pane = append(parent, 'section', 'arm');
    const canvas = append(pane, 'canvas') as HTMLCanvasElement;
    const side = append(pane, 'div');
    append(side, 'h2', '', name);
    this.#health = append(side, 'p', 'health');
    const list = append(side, 'dl');
    this.#counters = Object.entries(COUNTERS).map(([title, format]) => {
      append(list, 'dt', '', title);
      return { element: append(list, 'dd', '', '–'), format };
    });
    this.#history = append(pane, 'div', 'history');
    this.#problem = append(pane, 'p', 'problem');
    new ReceiverSocket(path, canvas, {
      onMessage: (message) => {
        if (message.type === 'offline') this.#showProblem('picture', message.reason);
      },
      onProblem: (text) => this.#showProblem('picture', text),
    });
  }

  show(reading: Reading, ended: string | null): void {
    for (const { element, format } of this.#counters) element.textContent = format(reading);
    this.#history.textContent = '';
    for (const health of reading.history) append(this.#history, 'i').dataset.health = health;
    this.#showProblem('arm', ended ?? '');
    this.#health.textContent = reading.health ? WORDS[reading.health] : 'No picture yet';
    this.#health.dataset.health = reading.health ?? '';
    if (ended !== null) this.showEnded();
  }

  showEnded(): void {
    this.#health.textContent = this.#problems.arm ? 'Broke off' : 'Ended';
    this.#health.dataset.health = '';
  }

  #showProblem(of: 'arm' | 'picture', text: string): void {
    this.#problems[of] = text;
    this.#problem.textContent = this.#problems.arm || this.#problems.picture;
  }
}
