import { codeOf } from '../base/errors.ts';
import { TransportError } from '../transport/internal.ts';
import type { Summary } from './summary.ts';

/** How every release ends its refusal as busy. It is longer than a name may be, so no other goodbye can end so. */
const BUSY_ENDING = ' is using it. Try again when that has finished, or project with --take-over.';

export interface GoodbyeDetails {
  /** It is being restarted, or is busy for only a moment, so another try is worth making. */
  returning?: boolean | undefined;
  /** Of the projection that this ends, or that had ended before. */
  summary?: Summary | undefined;
  /** That projection was played to its end. */
  complete?: boolean | undefined;
  /** The PIN that let the sender in has been changed since. */
  newPin?: boolean | undefined;
}

/** One device ends the session, and says why. */
export class Goodbye extends Error {
  readonly returning: boolean;
  readonly summary: Summary | undefined;
  readonly complete: boolean;
  readonly newPin: boolean;

  constructor(reason: string, { returning = false, summary, complete = false, newPin = false }: GoodbyeDetails = {}) {
    super(reason);
    this.returning = returning;
    this.summary = summary;
    this.complete = complete;
    this.newPin = newPin;
  }
}

/** Whether this is contact being lost, which may come back, rather than a refusal or a goodbye. */
export function isOutage(error: unknown): boolean {
  if (error instanceof Goodbye) return error.returning;
  if (error instanceof TransportError)
    return ['NO_ANSWER', 'IDLE_TIMEOUT', 'CLOSED_BY_PEER', 'TOO_MANY_CONNECTIONS'].includes(error.code);
  return codeOf(error) === 'SETUP_TIMEOUT';
}

/** The sender prints this as it is, whatever its version. */
export function busyReason(receiver: string, holder: string): string {
  return `${receiver} is busy: ${holder}${BUSY_ENDING}`;
}

/** Whether someone else has the receiver. */
export function isBusy(error: unknown): boolean {
  return error instanceof Goodbye && error.message.endsWith(BUSY_ENDING);
}

/** Whether the receiver no longer takes the PIN, the pairing or the room's ticket that this device came with. */
export function needsNewPin(error: unknown): boolean {
  if (error instanceof Goodbye) return error.newPin;
  return error instanceof TransportError && (error.code === 'WRONG_PIN' || error.code === 'UNKNOWN_IDENTITY');
}

/** Whether the other device has answered, and its answer is no. */
export function isRefusal(error: unknown): boolean {
  return (error instanceof Goodbye || error instanceof TransportError) && !isOutage(error);
}
