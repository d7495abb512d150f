/** `note`: it works without this, or less well. `fault`: it does not work until this is mended. */
export interface Finding {
  level: 'ok' | 'note' | 'fault';
  /** What was found and, unless all is well, how to mend it. */
  text: string;
  /** The error that it tells of. */
  cause?: Error | undefined;
}

export const ok = (text: string): Finding => ({ level: 'ok', text });
export const note = (text: string, cause?: Error): Finding => ({ level: 'note', text, cause });
export const fault = (text: string, cause?: Error): Finding => ({ level: 'fault', text, cause });

/** A check that throws has found a fault, and its error says how to mend it. */
export type Check = [title: string, run: () => Finding | Promise<Finding>];
