export type TransportErrorCode =
  | 'WRONG_PIN'
  | 'UNKNOWN_IDENTITY'
  | 'TOO_MANY_GUESSES'
  | 'PAIRING_PAUSED'
  | 'TOO_MANY_CONNECTIONS'
  | 'INCOMPATIBLE'
  | 'NO_ANSWER'
  | 'UNKNOWN_HOST'
  | 'CANNOT_BIND'
  | 'INVALID_OPTION'
  | 'IDLE_TIMEOUT'
  | 'CLOSED_BY_PEER'
  | 'PROTOCOL_VIOLATION';

/** Every failure of the transport. `message` names the cause and, where there is one, the next step. */
export class TransportError extends Error {
  override readonly name = 'TransportError';
  readonly code: TransportErrorCode;

  constructor(code: TransportErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function violation(what: string): TransportError {
  return new TransportError('PROTOCOL_VIOLATION', `The other device broke the protocol: ${what}.`);
}
