import { toneMap } from '../../ffmpeg/tone-map.ts';
import type { VideoFormat } from '../../media/frame.ts';
import type { Input } from './inputs.ts';

/** ffplay takes untagged video of up to this height for BT.601, and the rest for BT.709. */
const SD_HEIGHT = 576;
/** A shape this near to the picture's fills it, rather than leave a line of black. */
const SAME_SHAPE = 0.02;
const TO_VIDEO = 'out_color_matrix=bt709:out_range=tv,format=yuv420p';
/** At the same size only chroma is scaled. ffmpeg halves RGB's width in plain C unless it is told to read it whole. */
const SCALER = { sameSize: 'area+full_chroma_inp', resized: 'bicubic+full_chroma_inp' } as const;
const WAVE = { width: 800, height: 450 } as const;

/** From any input to 8-bit 4:2:0 progressive BT.709 of one size. Left alone, RGB would be encoded as 4:4:4, which TVs cannot decode. */
export function filtersFor(
  { kind, video, holds, crop, grabsAtOwnRate, filters }: Omit<Input, 'name' | 'open'>,
  { width, height, fps }: VideoFormat,
  /** Decides which of a file's frames are kept. Raw frames carry no times, so by default they are made even. */
  timing = `fps=${fps}:eof_action=pass`,
): string {
  if (kind === 'test') return filters?.({ width, height, fps }) ?? 'format=yuv420p';
  const [file, waveform] = [kind === 'file', video.codec === 'sound'];
  const matrix = video.colourMatrix || video.height <= SD_HEIGHT ? 'auto' : 'bt709';
  // A file's shape may change half way, and is then letterboxed.
  const stretch = `dar*${height}/${width}`;
  const fitted = `w='if(lt(${stretch},${1 - SAME_SHAPE}),2*ceil(${height}*dar/2),${width})':h='if(gt(${stretch},${1 + SAME_SHAPE}),2*ceil(${width}/dar/2),${height})'`;
  const scale = `scale=${file ? fitted : `${width}:${height}`}:flags=${width === video.width ? SCALER.sameSize : SCALER.resized}`;
  const frames =
    holds === undefined || holds === Number.POSITIVE_INFINITY ? -1 : Math.max(0, Math.round((holds * fps) / 1000) - 1);
  return [
    // One sample to a column, so that there are exactly as many frames as the sound is long.
    waveform &&
      `aresample=${Math.round(WAVE.width * fps)},showwaves=size=${WAVE.width}x${WAVE.height}:n=1:mode=cline:colors=0x5eead4|0x5eead4`,
    crop && `crop=${crop.width}:${crop.height}:${crop.x}:${crop.y}`,
    grabsAtOwnRate && fps < video.fps && `framestep=${Math.round(video.fps / fps)}`,
    video.interlaced && 'bwdif=mode=send_frame:deint=interlaced',
    file && holds === undefined && !waveform && timing,
    video.transparent && 'format=gbrap,premultiply=inplace=1,format=gbrp',
    video.hdr
      ? `${scale}:in_color_matrix=bt2020,format=gbrp16le,${toneMap(video.hdr)},scale=${TO_VIDEO}`
      : `${scale}:in_color_matrix=${matrix}:${TO_VIDEO}`,
    file && `pad=${width}:${height}:-1:-1`,
    holds !== undefined && `loop=loop=${frames}:size=1,setpts=N`,
  ]
    .filter(Boolean)
    .join(',');
}
