// Opens whatever SOURCE names. Each kind loads only its own code.
import { renderUnicodeCompact } from 'uqr';
import { requireProgram } from '../base/programs.ts';
import { DEFAULT_LIMIT } from '../media/format.ts';
import { INGEST_PORTS } from '../net/ports.ts';
import { deviceAudio } from '../sources/audio/inputs.ts';
import { CaptureError } from '../sources/capture/screen-input.ts';
import { type Ingest, type IngestOptions, randomKey } from '../sources/ingest/ingest.ts';
import { prepareSource, type SourceFactory, type SourceOptions } from '../sources/source.ts';
import { openBrowser } from './browser.ts';
import { printError } from './errors.ts';
import { kindOf, type ListeningOptions, readIngestAddress } from './source-kinds.ts';
import { say, table } from './terminal.ts';

/** A browser encodes in software, and then so may the sender. */
const BROWSER_FPS = 30;

export interface OpenedSource {
  /** For a source that waits for a publisher: tells the user how to be one, and resolves at its first picture. */
  ready?(stop: AbortSignal): Promise<void>;
  create: SourceFactory;
  close(): Promise<void>;
}

type Options = SourceOptions & ListeningOptions;

/** Rejects with the reason that it cannot be used. */
export async function openSource(source: string, options: Options): Promise<OpenedSource> {
  const kind = kindOf(source);
  if (kind === 'android' || kind === 'browser' || kind === 'whip' || kind === 'rtmp' || kind === 'srt')
    return openPushed(source, kind, options);
  try {
    return {
      create: await prepareSource(kind === 'file' ? source : kind, options, printError),
      async close(): Promise<void> {},
    };
  } catch (error) {
    if (!(error instanceof CaptureError) || options.monitor || options.region) throw error;
    printError(`${error.message.replace('\n', ' ')}\nThe browser will capture the screen instead.`);
    return openPushed(source, 'browser', options);
  }
}

async function openPushed(
  source: string,
  kind: 'android' | 'browser' | 'whip' | 'rtmp' | 'srt',
  options: Options,
): Promise<OpenedSource> {
  requireProgram('ffmpeg');
  requireProgram('ffprobe');
  const audio = options.audioDevice === undefined ? undefined : await deviceAudio(options.audioDevice);
  const [ingest, { IngestSource }] = await Promise.all([
    openIngest(source, kind, options),
    import('../sources/ingest/ingest-source.ts'),
  ]);
  return {
    ready(stop: AbortSignal): Promise<void> {
      if (ingest.details) showPublisherDetails(ingest.details);
      if (ingest.url) say(`Choose what to project at ${ingest.url}`);
      if (ingest.url && options.open) void openBrowser(ingest.url);
      return ingest.stream.ready(stop);
    },
    create(receiverLimit, onEncoder): InstanceType<typeof IngestSource> {
      const alwaysEncode = kind === 'android' || kind === 'browser';
      return new IngestSource(ingest.stream, {
        ...options,
        receiverLimit,
        alwaysEncode,
        deviceAudio: audio,
        onEncoder,
        onNote: say,
        onProblem: printError,
      });
    },
    close: () => ingest.close(),
  };
}

async function openIngest(
  source: string,
  kind: Parameters<typeof openPushed>[1],
  options: Options,
): Promise<Ingest & { url?: string }> {
  const { key = randomKey(), copy = false, device, size, fps = BROWSER_FPS, audio = true } = options;
  const common: IngestOptions = {
    host: options.bind ?? '0.0.0.0',
    port: 0,
    key,
    copy,
    onNote: say,
    onProblem: printError,
  };
  if (kind === 'android')
    return (await import('../sources/ingest/android.ts')).openAndroid({ ...common, device, size });
  if (kind === 'whip')
    return (await import('../sources/ingest/whip.ts')).listenForWhip({
      ...common,
      port: options.listenPort ?? INGEST_PORTS.whip,
    });
  if (kind === 'browser') {
    const wanted = { ...DEFAULT_LIMIT, ...size, fps, audio };
    return (await import('../sources/ingest/browser.ts')).serveCapturePage(
      { ...common, port: options.listenPort ?? 0 },
      wanted,
    );
  }
  const { app, query, ...address } = readIngestAddress(source, options.key);
  const listener = { ...common, ...address, key: address.key ?? key };
  if (kind === 'rtmp') return (await import('../sources/ingest/rtmp.ts')).listenForRtmp(listener, app);
  return (await import('../sources/ingest/srt.ts')).listenForSrt(listener, query);
}

function showPublisherDetails({ rows, link }: NonNullable<Ingest['details']>): void {
  const lines = [table([...rows, ['Or, as one', link]]), '', renderUnicodeCompact(link, { border: 2 })].join('\n');
  say(
    `\nPublish to this device. TACK carries the stream from here to the receiver.\n\n${lines.replace(/^(?=.)/gm, '  ')}\n`,
  );
}
