import type { FileRange, VisitState } from '../protocol.ts';
import { Refused } from '../refused.ts';
import type { VisitApi } from './api.ts';
import type { Show, ShowEvents } from './show.ts';

/** A refusal may be of a range that the TV wanted a moment ago. So many in a row are of the file. */
const MAX_REFUSALS = 3;

/**
 * Photos and videos: sends whichever range the TV wants, one at a time. After a failure it waits for the next state,
 * which the poll brings as soon as the TV can be reached.
 */
export class FileShow implements Show {
  readonly kind = 'files';
  readonly files: File[];
  #tv: { api: VisitApi; events: ShowEvents } | undefined;
  #sending: AbortController | undefined;
  #refusals = 0;

  constructor(files: File[]) {
    this.files = files;
  }

  offer(api: VisitApi, name: string, events: ShowEvents): Promise<VisitState> {
    this.#tv = { api, events };
    return api.files(
      name,
      this.files.map(({ name, size }) => ({ name, size })),
    );
  }

  follow({ presentation, upload }: VisitState): void {
    if (upload?.wanted && !this.#sending) void this.#send(presentation, upload.wanted);
  }

  /** The request may be on a connection that died with the link. */
  reconnect(): void {
    this.#sending?.abort();
  }

  close(): void {
    this.#tv = undefined;
    this.#sending?.abort();
  }

  async #send(presentation: number, range: FileRange): Promise<void> {
    const file = this.files[range.file];
    if (!this.#tv || !file) return;
    const bytes = file.slice(range.offset, range.offset + range.length);
    this.#sending = new AbortController();
    let state: VisitState | undefined;
    try {
      state = await this.#tv.api.upload(presentation, range, bytes, this.#sending.signal);
      this.#refusals = 0;
    } catch (error) {
      if (error instanceof Refused) {
        if (++this.#refusals >= MAX_REFUSALS) this.#tv?.events.onEnded(error.message);
      } else if (!(await isReadable(bytes)))
        this.#tv?.events.onEnded(`“${file.name}” can no longer be read on this device. Choose it again.`);
    }
    this.#sending = undefined;
    if (state) this.#tv?.events.onState(state);
  }
}

/** `fetch` has one error for a link that is down and for a file that has been moved or changed. */
function isReadable(bytes: Blob): Promise<boolean> {
  return new Response(bytes.slice(0, 1)).arrayBuffer().then(
    ({ byteLength }) => byteLength > 0,
    () => false,
  );
}
