import type { WebSocket } from 'ws';
import * as z from 'zod/mini';
import { onJson } from '../../net/web-server.ts';
import type { Adjustment } from '../link/messages.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';
import { adjustedLinkText } from './link-text.ts';
import { FADES, type FromComparePage, MAX_LOSS, type Setup, type ToComparePage } from './protocol.ts';
import { type TalliedStats, Tally } from './tally.ts';

/** A page with this much unread is frozen. Each reading replaces the last, so it loses nothing by missing some. */
const MAX_UNREAD_BYTES = 1024 * 1024;

const fromPage: z.ZodMiniType<FromComparePage> = z.object({
  loss: z.optional(z.number().check(z.gte(0), z.lte(MAX_LOSS))),
  fade: z.optional(z.enum(['link', 'none', 'dips', 'dropouts'])),
  reset: z.optional(z.literal(true)),
});

export interface DashboardOptions extends Pick<Setup, 'arms' | 'mbps' | 'notes'> {
  link: { spec: LinkSpec; text: string };
  /** Changes every arm's link. */
  adjust(changes: Adjustment): void;
}

/** The controls and counters of a comparison. They are kept here, so that every page shows the same, whenever it opened. */
export class Dashboard {
  readonly setup: Setup;
  readonly #options: DashboardOptions;
  readonly #arms: { tally: Tally; ended: string | null }[];
  readonly #pages = new Set<WebSocket>();
  /** How the link now differs from its spec. */
  readonly #changes: Adjustment = {};

  constructor(options: DashboardOptions) {
    const { arms, link, mbps, notes } = options;
    const initial = { loss: link.spec.loss, fade: link.spec.fade ? 'link' : 'none' } as const;
    this.#options = options;
    this.#arms = arms.map(() => ({ tally: new Tally(), ended: null }));
    this.setup = { arms, link: link.text, mbps, notes, controls: { ...initial }, initial };
  }

  attach(page: WebSocket): void {
    this.#pages.add(page);
    page.on('close', () => this.#pages.delete(page));
    onJson(page, fromPage, (message) => this.#onMessage(message));
    this.#sendAll([page]);
  }

  onStats(arm: number, stats: TalliedStats): void {
    this.#arms[arm]?.tally.add(stats);
    this.#sendReading(arm, this.#pages);
  }

  /** `problem` is '' unless the arm broke off. */
  onEnded(arm: number, problem: string): void {
    const state = this.#arms[arm];
    if (state) state.ended = problem;
    this.#sendReading(arm, this.#pages);
  }

  #onMessage({ loss, fade, reset }: FromComparePage): void {
    const { link, adjust } = this.#options;
    const { controls } = this.setup;
    if (loss !== undefined && loss !== controls.loss) {
      controls.loss = loss;
      this.#changes.loss = loss;
      this.#changes.ackloss = loss;
    }
    if (fade !== undefined) {
      controls.fade = fade;
      if (fade === 'link') delete this.#changes.fade;
      else this.#changes.fade = FADES[fade];
    }
    if (reset) for (const { tally } of this.#arms) tally.reset();
    adjust({ fade: link.spec.fade, ...this.#changes });
    this.setup.link = adjustedLinkText(link.text, this.#changes);
    this.#sendAll([...this.#pages]);
  }

  #sendAll(pages: WebSocket[]): void {
    for (const page of pages) send(page, { type: 'setup', ...this.setup });
    for (const arm of this.#arms.keys()) this.#sendReading(arm, pages);
  }

  #sendReading(arm: number, pages: Iterable<WebSocket>): void {
    const state = this.#arms[arm];
    if (!state) return;
    const { tally, ended } = state;
    for (const page of pages) {
      if (page.bufferedAmount <= MAX_UNREAD_BYTES) send(page, { type: 'reading', arm, reading: tally.reading, ended });
    }
  }
}

function send(page: WebSocket, message: ToComparePage): void {
  page.send(JSON.stringify(message));
}
