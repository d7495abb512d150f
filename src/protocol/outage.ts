import { TransportError } from '../transport/internal.ts';

/** The other device left, and said why. `returning`: it is being restarted, and expects to be back. */
export class Goodbye extends Error {
  readonly returning: boolean;

  constructor(reason: string, returning = false) {
    super(reason);
    this.returning = returning;
  }
}

/** Whether this is contact being lost, which may come back, rather than a refusal or a goodbye. */
export function isOutage(error: unknown): boolean {
  if (error instanceof Goodbye) return error.returning;
  return (
    error instanceof TransportError &&
    ['NO_ANSWER', 'IDLE_TIMEOUT', 'CLOSED_BY_PEER', 'TOO_MANY_CONNECTIONS'].includes(error.code)
  );
}
