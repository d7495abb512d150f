import type { Millis } from '../../../../base/units.ts';
import type { PlaybackCommand } from '../../../../media/playback.ts';
import {
  API_PATH,
  type FileRange,
  type LiveKind,
  type OfferedFile,
  POLL_HOLD,
  type Refusal,
  type TvInfo,
  type VisitState,
} from '../protocol.ts';
import { Refused } from '../refused.ts';

/** A link that has gone gives no error for minutes. A poll may wait behind an upload in the link's queue. */
const TIMEOUTS = { poll: POLL_HOLD + 4000, request: 15_000 } satisfies Record<string, Millis>;

/** The requests of one visit. Each rejects with `Refused` if the TV says no, and otherwise it was not reached. */
export interface VisitApi {
  tv(): Promise<TvInfo>;
  /** With no version, at once. */
  state(after?: number): Promise<VisitState>;
  files(name: string, files: OfferedFile[]): Promise<VisitState>;
  upload(presentation: number, range: FileRange, bytes: Blob, signal: AbortSignal): Promise<VisitState>;
  /** Resolves with the answer. */
  live(name: string, kind: LiveKind, offer: string): Promise<string>;
  command(command: PlaybackCommand): Promise<VisitState>;
  /** It outlives the page. */
  stop(): Promise<VisitState>;
}

export function fetchTv(): Promise<TvInfo> {
  return within(TIMEOUTS.poll, '/tv', {});
}

/** Resolves with the visit's token. */
export async function exchangeCode(code: string): Promise<string> {
  return (await post<{ token: string }>('/visit', { code })).token;
}

export function visitApi(token: string): VisitApi {
  const headers = { authorization: `Bearer ${token}` };
  return {
    tv: fetchTv,
    state: (after = -1) => within(TIMEOUTS.poll, `/state?after=${after}`, { headers }),
    files: (name, files) => post('/files', { name, files }, headers),
    upload: (presentation, { file, offset }, body, signal) =>
      request(`/files/${file}?presentation=${presentation}&offset=${offset}`, {
        method: 'PUT',
        headers: { ...headers, 'content-type': 'application/octet-stream' },
        body,
        signal,
      }),
    live: async (name, kind, offer) => (await post<{ answer: string }>('/live', { name, kind, offer }, headers)).answer,
    command: (command) => post('/command', { command }, headers),
    stop: () => post('/stop', {}, headers, true),
  };
}

/** A sentence for the guest. */
export function explain(error: unknown): string {
  if (error instanceof Refused) return error.message;
  return "The TV could not be reached. Check that this device is on the TV's network, and try again.";
}

function post<T>(path: string, body: object, headers: Record<string, string> = {}, keepalive = false): Promise<T> {
  return within(TIMEOUTS.request, path, {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/json' },
    body: JSON.stringify(body),
    keepalive,
  });
}

async function within<T>(timeout: Millis, path: string, init: RequestInit): Promise<T> {
  const late = new AbortController();
  const timer = setTimeout(() => late.abort(), timeout);
  try {
    return await request(path, { ...init, signal: late.signal });
  } finally {
    clearTimeout(timer);
  }
}

async function request<T>(path: string, init: RequestInit): Promise<T> {
  const response = await fetch(API_PATH + path, init);
  const body: unknown = await response.json();
  if (response.ok) return body as T;
  const { error, message } = body as Refusal;
  throw new Refused(error, message);
}
