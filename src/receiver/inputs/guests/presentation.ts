import type { Millis } from '../../../base/units.ts';
import type { IncomingStream } from '../incoming-stream.ts';
import type { UploadState } from './protocol.ts';

/** Every message is a sentence for the guest, and names no path of this device. */
export interface PresentationEvents {
  /** `upload` has changed. */
  onChange(): void;
  onNotice(message: string): void;
  /** It cannot go on. `close` follows. */
  onFailed(cause: 'lost' | 'failed', message: string): void;
}

/** What a guest shows in one projection: some files, or a camera or a screen. It is made once the guest has the slot. */
export interface Presentation {
  /** When its media last came, which is as good a sign of life as a request. */
  readonly heardAt: Millis;
  readonly upload?: UploadState | undefined;
  /** It has all that it needs to play on to an end, so its guest's phone may sleep. */
  readonly selfContained?: boolean | undefined;
  /** Resolves when there is a picture to show. Rejects with a sentence for the guest, and after `close`. */
  open(sender: string): Promise<IncomingStream>;
  /** Makes its stream come to an end, as a source does. */
  stop(): void;
  /** Leaves no process, port or file behind. It may be called at any time, and more than once. */
  close(): Promise<void>;
}
