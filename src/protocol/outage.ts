import { codeOf } from '../base/errors.ts';
import { TransportError } from '../transport/internal.ts';
import type { Summary } from './summary.ts';

export interface GoodbyeDetails {
  /** It is being restarted, or is busy for only a moment, so another try is worth making. */
  returning?: boolean | undefined;
  /** Of the projection that this ends, or that had ended before. */
  summary?: Summary | undefined;
  /** That projection was played to its end. */
  complete?: boolean | undefined;
}

/** One device ends the session, and says why. */
export class Goodbye extends Error {
  readonly returning: boolean;
  readonly summary: Summary | undefined;
  readonly complete: boolean;

  constructor(reason: string, { returning = false, summary, complete = false }: GoodbyeDetails = {}) {
    super(reason);
    this.returning = returning;
    this.summary = summary;
    this.complete = complete;
  }
}

/** Whether this is contact being lost, which may come back, rather than a refusal or a goodbye. */
export function isOutage(error: unknown): boolean {
  if (error instanceof Goodbye) return error.returning;
  if (error instanceof TransportError)
    return ['NO_ANSWER', 'IDLE_TIMEOUT', 'CLOSED_BY_PEER', 'TOO_MANY_CONNECTIONS'].includes(error.code);
  return codeOf(error) === 'SETUP_TIMEOUT';
}

/** Whether someone else has the receiver. Only its words tell, and they are the same in every release. */
export function isBusy(error: unknown): boolean {
  return error instanceof Goodbye && error.message.includes(' is busy: ');
}

/** Whether the receiver no longer takes the PIN, the pairing or the room's ticket that this device came with. */
export function needsNewPin(error: unknown): boolean {
  if (error instanceof Goodbye) return error.message.includes(' has changed its PIN. ');
  return error instanceof TransportError && (error.code === 'WRONG_PIN' || error.code === 'UNKNOWN_IDENTITY');
}

/** Whether the other device has answered, and its answer is no. */
export function isRefusal(error: unknown): boolean {
  return (error instanceof Goodbye || error instanceof TransportError) && !isOutage(error);
}
