import type { Readable } from 'node:stream';
import type { Millis } from '../../../../base/units.ts';
import type { IncomingStream } from '../../incoming-stream.ts';
import type { Presentation, PresentationEvents } from '../presentation.ts';
import type { FileRange, OfferedFile, UploadLimits, UploadState } from '../protocol.ts';

export async function uploadLimits(): Promise<UploadLimits> {
  return { files: 200, fileBytes: 4e9, totalBytes: 4e9 };
}

/** Rejects with `Refused` if the files are past a limit. */
export async function checkOffer(_files: OfferedFile[]): Promise<void> {}

/** A guest's photos and videos, played as they arrive. */
export class UploadPresentation implements Presentation {
  heardAt: Millis;
  upload: UploadState = { wanted: null, progress: 0 };

  constructor(_files: OfferedFile[], _events: PresentationEvents) {
    this.heardAt = performance.now();
  }

  /** Takes the body of one request. Rejects with `Refused` if it is not what was asked for. */
  async receive(_range: FileRange, _body: Readable): Promise<void> {}

  async open(_sender: string): Promise<IncomingStream> {
    throw new Error('Uploads are not built yet.');
  }

  stop(): void {}

  async close(): Promise<void> {}
}
