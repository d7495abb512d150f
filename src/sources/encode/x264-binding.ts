/** The rate control's settings, which may change at any frame. Rates are kbit/s, and the buffer kbit. */
export interface X264Rate {
  maxRate: number;
  buffer: number;
  /** Absent at a fixed bitrate, which is then `maxRate`. */
  quantizer?: { least: number; most: number };
}

export interface X264Options {
  width: number;
  height: number;
  fps: number;
  threads: number;
  preset: string;
  /** `name=value:name=value`. */
  params: string;
  rate: X264Rate;
}

/** One open encoder. Its calls block. */
export interface X264 {
  /** Takes 8-bit 4:2:0. The bytes that it gives last until the next call. */
  encode(pixels: Buffer, rate: X264Rate, keyframe: boolean): Buffer;
  /** Changes the analysis from the next frame on. Not every binding can. */
  retune?(params: string): void;
  close(): void;
}

/** A way to x264's library. */
export interface X264Binding {
  /** Where it was loaded from. */
  name: string;
  open(options: X264Options): X264;
}
