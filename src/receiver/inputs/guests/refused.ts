import type { Refusal } from './protocol.ts';

/** A request that is not served. Its message is a sentence for the guest. */
export class Refused extends Error {
  readonly code: Refusal['error'];

  constructor(code: Refusal['error'], message: string) {
    super(message);
    this.code = code;
  }
}
