import type { Size } from '../../media/frame.ts';

/** ffmpeg converts sizes for a frame of this height. A narrower one would break each line into many. */
const FRAME = { width: 256, height: 288 } as const;
/** In that frame's units. A line is a 14th of the height, so that 42 letters fit across 4:3 and can be read from a sofa. */
const STYLE = {
  Name: 'Default',
  Fontname: 'Arial',
  Fontsize: 20,
  PrimaryColour: '&H00FFFFFF',
  OutlineColour: '&H00000000',
  BackColour: '&H80000000',
  ScaleX: 100,
  ScaleY: 100,
  BorderStyle: 1,
  Outline: 1.2,
  Shadow: 0.4,
  Alignment: 2,
  MarginL: 12,
  MarginR: 12,
  MarginV: 16,
  // Each line's direction is then found from its letters, as Arabic and Hebrew need.
  Encoding: -1,
} as const;

/** Gathers the lines of an ASS script, of which any part may come more than once. */
export class AssScript {
  readonly #header: string[] = [];
  readonly #events = new Set<string>();
  #part: 'styles' | 'format' | 'events' = 'styles';

  add(line: string): void {
    if (line.startsWith('Dialogue:')) this.#events.add(line);
    else if (this.#part !== 'events') {
      this.#header.push(line);
      if (this.#part === 'format' && line.startsWith('Format:')) this.#part = 'events';
      else if (line.startsWith('[Events]')) this.#part = 'format';
    }
  }

  /** With its own styles. */
  styled(): string {
    return [...this.#header, ...this.#events, ''].join('\n');
  }

  /** In white with a black edge, for subtitles that came with no style. An upright picture gets smaller letters. */
  plain({ width, height }: Size): string {
    const scale = Math.max(FRAME.height / height, FRAME.width / width);
    return [
      '[Script Info]',
      'ScriptType: v4.00+',
      `PlayResX: ${Math.round(scale * width)}`,
      `PlayResY: ${Math.round(scale * height)}`,
      'ScaledBorderAndShadow: yes',
      'YCbCr Matrix: None',
      '[V4+ Styles]',
      `Format: ${Object.keys(STYLE).join(', ')}`,
      `Style: ${Object.values(STYLE).join(',')}`,
      '[Events]',
      'Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text',
      ...this.#events,
      '',
    ].join('\n');
  }
}
