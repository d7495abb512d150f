import type { Millis } from '../../../../base/units.ts';
import type { IncomingStream } from '../../incoming-stream.ts';
import type { Presentation, PresentationEvents } from '../presentation.ts';
import type { LiveKind } from '../protocol.ts';

/** A guest's camera or screen, over WebRTC. */
export class LivePresentation implements Presentation {
  heardAt: Millis;

  /** `address`: the one of this device's that the guest has reached. */
  constructor(_kind: LiveKind, _address: string, _events: PresentationEvents) {
    this.heardAt = performance.now();
  }

  /** Comes before `open`. Rejects with a sentence for the guest. */
  async answer(_offer: string): Promise<string> {
    throw new Error('WebRTC is not built yet.');
  }

  async open(_sender: string): Promise<IncomingStream> {
    throw new Error('WebRTC is not built yet.');
  }

  stop(): void {}

  async close(): Promise<void> {}
}
