// For each kind of subtitle track, what makes it ready to be drawn.
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { Millis } from '../../base/units.ts';
import { type FfmpegJob, startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import type { Size } from '../../media/frame.ts';
import { AssScript } from './ass-script.ts';
import { BitmapTimes } from './bitmap-times.ts';
import type { Media } from './inspect.ts';
import { checkLibass } from './libass.ts';
import { isRemote } from './location.ts';
import { readSubtitleFile } from './subtitle-file.ts';
import { bitmapGraph, textGraph } from './subtitle-graphs.ts';
import { SubtitleScanner } from './subtitle-scanner.ts';
import { canReadAhead, needsWholeDownload, type SubtitleSource } from './track-list.ts';

/** A subtitle that began this long before a seek's target is still found. Speech is shown for 7 s at most. */
const LOOK_BACK: Millis = 15_000;
/** A seek waits for this much of the text ahead, and the rest is read while that plays. */
const FIRST_WINDOW: Millis = 10_000;
/** It lingers in case this much comes at once. A short film is then read to its end, and needs no second drawing. */
const SECOND_WINDOW: Millis = 60_000;
const LINGER: Millis = 25;
/** The rest is left for this long, so that a seek has the disk and the processor to itself. */
const REST_AFTER: Millis = 1000;
/** Reading a web address ahead downloads it a second time, so that goes no further than this. */
const WEB_WINDOW: Millis = 300_000;
/** An ffmpeg that is starting may not yet have opened the script before the newest. */
const SCRIPTS_KEPT = 3;

export interface SubtitleDrawing {
  /**
   * A filter graph from the pad `[picture]` to the pad `[subtitled]`. The picture is 8-bit 4:2:0 BT.709 at its final size,
   * and its timestamps, like those of input 0's streams, are positions in the item.
   */
  graph: string;
  /** Reading must begin this long before the position, to meet a subtitle that is already showing. */
  preroll?: Millis | undefined;
  /** It is good only up to this position, where another must be asked for. */
  until?: Millis | undefined;
}

export interface Drawer {
  drawing(size: Size, from: Millis, signal: AbortSignal): Promise<SubtitleDrawing>;
  /** Ends its reading in the background, until the next drawing. */
  stop?(): Promise<void>;
}

/** `folder` is its own, and empty. Rejects with the reason that the track cannot be drawn. */
export async function openDrawer(
  media: Media,
  source: SubtitleSource,
  folder: string,
  signal: AbortSignal,
): Promise<Drawer> {
  if (source.kind === 'bitmap') return bitmapDrawer(media, source.streamIndex);
  await checkLibass();
  const save = scriptSaver(folder);
  if (source.kind !== 'file') {
    const styled = source.kind === 'styled';
    const fonts = styled ? await extractFonts(media, folder, signal) : undefined;
    return embeddedDrawer(media, source, async (script, size) =>
      styled
        ? textGraph(await save(script.styled()), fonts, size, media.video)
        : textGraph(await save(script.plain(size)), undefined, size),
    );
  }
  const file = await readSubtitleFile(source.path, source.encoding);
  if (file.format === 'ass') {
    const path = await save(file.text);
    const fonts = await extractFonts(media, folder, signal);
    return { drawing: async (size) => ({ graph: textGraph(path, fonts, size, media.video) }) };
  }
  const job = {
    purpose: `read the subtitles in ${source.path}`,
    input: { url: 'pipe:0', options: ['-f', file.format] },
    output: { url: 'pipe:1', options: ['-f', 'ass'] },
  };
  const script = new AssScript();
  for (const line of (await runToEnd(job, signal, file.text)).split(/\r?\n/)) script.add(line);
  return { drawing: async (size) => ({ graph: textGraph(await save(script.plain(size)), undefined, size) }) };
}

function embeddedDrawer(
  media: Media,
  source: SubtitleSource & { streamIndex: number },
  graphOf: (script: AssScript, size: Size) => Promise<string>,
): Drawer {
  const script = new AssScript();
  const { kind, streamIndex } = source;
  const scanner = new SubtitleScanner(media, {
    streamIndex,
    styled: kind === 'styled',
    onScript: (line) => script.add(line),
  });
  const needed = needsWholeDownload(media, source) ? Number.POSITIVE_INFINITY : FIRST_WINDOW;
  const ahead = isRemote(media.location) ? Math.max(needed, WEB_WINDOW) : Number.POSITIVE_INFINITY;
  let rest: NodeJS.Timeout | undefined;
  return {
    stop() {
      clearTimeout(rest);
      return scanner.stop();
    },
    async drawing(size, from, signal) {
      const start = from - LOOK_BACK;
      scanner.want(start, from + Math.max(needed, SECOND_WINDOW));
      clearTimeout(rest);
      rest = setTimeout(
        () => scanner.want(start, Math.max(from, scanner.knownFrom(start)) + ahead),
        REST_AFTER,
      ).unref();
      await scanner.known(start, from + needed, signal);
      await scanner.known(start, from + SECOND_WINDOW, AbortSignal.timeout(LINGER)).catch(() => {});
      const known = scanner.knownFrom(start);
      const until = Number.isFinite(known) ? known : undefined;
      return { graph: await graphOf(script, size), until };
    },
  };
}

/** The player's own ffmpeg decodes these. Every second of preroll is a second of video to decode, so it is made exact. */
function bitmapDrawer(media: Media, streamIndex: number): Drawer {
  const times = new BitmapTimes();
  const scanner = new SubtitleScanner(media, { streamIndex, onPacket: (packet) => times.add(packet) });
  return {
    stop: () => scanner.stop(),
    async drawing(size, from, signal) {
      const graph = bitmapGraph(streamIndex, size, media.video);
      if (from <= 0 || !canReadAhead(media)) return { graph };
      scanner.want(from - LOOK_BACK, from);
      await scanner.known(from - LOOK_BACK, from, signal);
      return { graph, preroll: times.preroll(from, LOOK_BACK) };
    },
  };
}

function scriptSaver(folder: string): (script: string) => Promise<string> {
  const pathOf = (number: number): string => join(folder, `${number}.ass`);
  let saved = 0;
  return async (script) => {
    const number = saved++;
    await Promise.all([writeFile(pathOf(number), script), rm(pathOf(number - SCRIPTS_KEPT), { force: true })]);
    return pathOf(number);
  };
}

/** Resolves with the folder of the item's fonts, if it has any. They are saved under numbers, never under their own names. */
async function extractFonts(media: Media, parent: string, signal: AbortSignal): Promise<string | undefined> {
  const { location, probed, video } = media;
  const attachments = probed.streams.filter(
    ({ codec_type, codec_name = '', tags = {} }) =>
      codec_type === 'attachment' && /font|[ot]tf|\.ttc/i.test([codec_name, ...Object.values(tags)].join()),
  );
  // A guest's would be a second copy on disk, outside the limits on uploads.
  if (attachments.length === 0 || !canReadAhead(media) || location.kind === 'upload') return undefined;
  const folder = join(parent, 'fonts');
  await mkdir(folder);
  const dumps = attachments.flatMap(({ index }) => [`-dump_attachment:${index}`, `file:${join(folder, `${index}`)}`]);
  const job = {
    purpose: `read the fonts of ${location.name}`,
    input: { ...location.input, options: [...location.input.options, ...dumps] },
    output: { url: 'pipe:1', options: ['-map', `0:${video.streamIndex}`, '-c', 'copy', '-frames', '1', '-f', 'null'] },
  };
  await runToEnd(job, signal);
  return folder;
}

async function runToEnd(job: FfmpegJob, signal: AbortSignal, input = ''): Promise<string> {
  const ffmpeg = await startFfmpeg(job);
  signal.addEventListener('abort', ffmpeg.kill);
  try {
    signal.throwIfAborted();
    ffmpeg.stdin.end(input);
    const [output] = await Promise.all([text(ffmpeg.stdout), ffmpeg.exited]);
    return output;
  } finally {
    signal.removeEventListener('abort', ffmpeg.kill);
    await ffmpeg.close();
  }
}
