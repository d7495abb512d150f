// Filter graphs from `[picture]` to `[subtitled]`.

import type { Size } from '../../media/frame.ts';
import { SAME_SHAPE } from '../capture/filters.ts';

/** A DVD's or an SD broadcast's subtitles are no larger, and their pixels are not square. */
const SD = { width: 720, height: 576 } as const;

/** ffmpeg unescapes twice: the graph, and then each filter's options. */
function filterValue(text: string): string {
  return text.replace(/[\\':=\s]/g, '\\$&').replace(/[\\'[\],;\s]/g, '\\$&');
}

/** The part of the picture that the video fills. The rest is black bars. */
function areaOf(video: Size, picture: Size): Size & { x: number; y: number } {
  const stretch = (video.width / video.height) * (picture.height / picture.width);
  const even = (length: number): number => 2 * Math.ceil(length / 2);
  const width = stretch < 1 - SAME_SHAPE ? even(picture.width * stretch) : picture.width;
  const height = stretch > 1 + SAME_SHAPE ? even(picture.height / stretch) : picture.height;
  const margin = (spare: number): number => 2 * Math.floor(spare / 4);
  return { width, height, x: margin(picture.width - width), y: margin(picture.height - height) };
}

/** Draws an ASS script. One that places its own text, as on a sign, is laid over `video` and not over the bars. */
export function textGraph(script: string, fonts: string | undefined, picture: Size, video: Size = picture): string {
  const draw = `ass=filename=${filterValue(script)}${fonts ? `:fontsdir=${filterValue(fonts)}` : ''}`;
  const { width, height, x, y } = areaOf(video, picture);
  if (width === picture.width && height === picture.height) return `[picture]${draw}[subtitled]`;
  return [
    '[picture]split[with_bars][to_crop]',
    `[to_crop]crop=${width}:${height}:${x}:${y},${draw}[lettered]`,
    `[with_bars][lettered]overlay=${x}:${y}[subtitled]`,
  ].join(';');
}

/**
 * Bitmaps lie on a canvas, whose size may be known only when the first one comes. An HD canvas keeps its shape, and all of
 * it is shown: a film is often cropped to less than its disc's frame, with the subtitles in what was cut off.
 */
export function bitmapGraph(streamIndex: number, picture: Size, video: Size): string {
  const area = areaOf(video, picture);
  const sd = `lte(iw,${SD.width})*lte(ih,${SD.height})`;
  const width = `if(${sd},${area.width},min(${picture.width},${picture.height}*iw/ih))`;
  const height = `if(${sd},${area.height},min(${picture.height},${picture.width}*ih/iw))`;
  return [
    `[0:${streamIndex}]scale=w='${width}':h='${height}':flags=bilinear:out_color_matrix=bt709:out_range=tv,format=yuva420p[bitmaps]`,
    '[picture][bitmaps]overlay=(W-w)/2:(H-h)/2:eof_action=pass[subtitled]',
  ].join(';');
}
