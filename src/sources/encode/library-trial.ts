import { stallTimeout } from '../../ffmpeg/watchdog.ts';
import { LibraryEncoder } from './library-encoder.ts';
import type { EncoderSettings } from './video-encoder.ts';

/** Encodes one frame with x264's library. Resolves with the library's name, or rejects with why it cannot be used. */
export async function tryLibrary(settings: EncoderSettings): Promise<string> {
  if (process.env.TACKCAST_NO_NATIVE) throw new Error('TACKCAST_NO_NATIVE is set');
  let failure: Error | undefined;
  let settle = (): void => {};
  const settled = new Promise<void>((resolve) => {
    settle = resolve;
  });
  const onError = (error: Error): void => {
    failure = error;
    settle();
  };
  const encoder = new LibraryEncoder(settings, { onFrame: () => settle(), onError }, stallTimeout('live'));
  const pixels = Buffer.alloc(1.5 * settings.width * settings.height);
  const target = { bitrate: settings.bitrate, maxBytes: pixels.length, content: 'motion', scale: 1 } as const;
  encoder.encode({ index: 0, time: 0, pixels, release(): void {} }, target, 'high');
  await settled;
  await encoder.finish();
  if (failure) throw failure;
  return (await encoder.ready) ?? '';
}
