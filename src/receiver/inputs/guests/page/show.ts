import type { VisitState } from '../protocol.ts';
import type { VisitApi } from './api.ts';
import type { ShowKind } from './model.ts';

export interface ShowEvents {
  /** It cannot go on, or with no message the guest has ended it in the browser. */
  onEnded(message?: string): void;
  onStalled(stalled: boolean): void;
  /** From a request of its own. */
  onState(state: VisitState): void;
}

/** The page's end of one presentation. */
export interface Show {
  readonly kind: ShowKind;
  /** Resolves once the guest has the TV. */
  offer(api: VisitApi, name: string, events: ShowEvents): Promise<VisitState>;
  /** The newest state, while it is on the TV. */
  follow?(state: VisitState): void;
  /** The TV answers again, after it had not. */
  reconnect?(): void;
  /** It may be called at any time, and more than once. */
  close(): void;
}
