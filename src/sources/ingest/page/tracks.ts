/** Chromium's way to read a track, which goes on in a hidden tab. */
declare const MediaStreamTrackProcessor: new <T>(init: { track: MediaStreamTrack }) => { readable: ReadableStream<T> };

export interface ChunkSink {
  keyframeWanted: boolean;
  readonly behind: boolean;
  /** `captured` is on the clock of `performance.now()`. */
  send(kind: number, captured: number, chunk: EncodedVideoChunk | EncodedAudioChunk): void;
}

/** Calls `take` with each frame or sound, which it must close, until the track ends. */
export async function readTrack<T>(track: MediaStreamTrack, take: (item: T) => void): Promise<void> {
  const reader = new MediaStreamTrackProcessor<T>({ track }).readable.getReader();
  for (let next = await reader.read(); !next.done; next = await reader.read()) take(next.value);
}
