import type { FrameTarget } from '../frame-source.ts';
import { PageTurnDetector } from './page-turn.ts';
import { Quantizer } from './quantizer.ts';
import { Shrinker, scaled } from './shrink.ts';
import type { Effort, EncoderSettings } from './video-encoder.ts';
import type { X264, X264Binding, X264Rate } from './x264-binding.ts';
import { analysisFor, TOOLS, threadsFor, vbvBuffer, x264Params } from './x264-options.ts';

/** Lengths in place of start codes, square pixels, and BT.709's colours. */
const STREAM = 'annexb=0:repeat-headers=1:sar=1/1:colorprim=bt709:transfer=bt709:colormatrix=bt709';
/** These make `crf` the quantizer itself, whatever the picture holds. */
const PLAIN_QUANTIZER = 'qcomp=1:ipratio=1';

export interface FrameOrder extends FrameTarget {
  effort: Effort;
  keyframe: boolean;
}

interface Open {
  x264: X264;
  shrinker: Shrinker | undefined;
  scale: number;
  effort: Effort;
  analysis: string;
}

/** x264 under a new budget for each frame. A new size or effort opens it again, and so costs a keyframe. */
export class SteeredX264 {
  readonly #binding: X264Binding;
  readonly #settings: EncoderSettings;
  readonly #quantizer = new Quantizer();
  readonly #pageTurns: PageTurnDetector;
  #open: Open | undefined;

  constructor(binding: X264Binding, settings: EncoderSettings) {
    this.#binding = binding;
    this.#settings = settings;
    this.#pageTurns = new PageTurnDetector(settings);
  }

  /** NAL units behind 4-byte lengths. A keyframe starts with its SPS and PPS. */
  encode(pixels: Buffer, order: FrameOrder): Buffer {
    // On a new page the wide search takes several frame times, to find only like letters. That pays only where bytes are scarce.
    const pageBytes = order.content === 'text' ? this.#pageTurns.newPageBytes(pixels) : undefined;
    const newPage = pageBytes !== undefined && pageBytes <= order.maxBytes;
    const { x264, shrinker } = this.#openFor(order, newPage);
    const picture = shrinker?.shrink(pixels) ?? pixels;
    const nals = x264.encode(picture, this.#rateFor(order), order.keyframe);
    this.#quantizer.onFrame((8 * nals.length) / (picture.length / 1.5));
    return nals;
  }

  close(): void {
    this.#open?.x264.close();
    this.#open = undefined;
  }

  #openFor(order: FrameOrder, newPage: boolean): Open {
    const { scale, effort, content } = order;
    const open = this.#open;
    const analysis = analysisFor(effort, newPage && open?.x264.retune ? 'newPage' : content);
    if (open?.scale === scale && open.effort === effort && (open.analysis === analysis || open.x264.retune)) {
      if (open.analysis !== analysis) open.x264.retune?.(analysis);
      open.analysis = analysis;
      return open;
    }
    this.close();
    const size = scaled(this.#settings, scale);
    const settings = { ...this.#settings, ...size };
    const quantizer = settings.rateControl === 'ceiling' ? [PLAIN_QUANTIZER] : [];
    const params = [x264Params(settings, effort, content), STREAM, ...quantizer].join(':');
    const { preset } = TOOLS[effort];
    const threads = threadsFor(settings);
    const x264 = this.#binding.open({ ...settings, threads, preset, params, rate: this.#openingRate() });
    const shrinker = scale < 1 ? new Shrinker(this.#settings, size) : undefined;
    this.#open = { x264, shrinker, scale, effort, analysis: analysisFor(effort, content) };
    return this.#open;
  }

  /** The stream's level is chosen from this. One frame's budget could claim a level that a TV's decoder refuses. */
  #openingRate(): X264Rate {
    const settings = this.#settings;
    const maxRate = kilo(settings.bitrate);
    if (settings.rateControl === 'fixed') return { maxRate, buffer: kilo(vbvBuffer(settings)) };
    return { maxRate, buffer: maxRate, quantizer: this.#quantizer.rangeFor('motion') };
  }

  /** A buffer that one frame time refills is a budget for each frame. */
  #rateFor({ maxBytes, content }: FrameOrder): X264Rate {
    const settings = this.#settings;
    if (settings.rateControl === 'fixed') return this.#openingRate();
    const buffer = kilo(8 * maxBytes);
    return {
      maxRate: Math.max(1, Math.floor(buffer * settings.fps)),
      buffer,
      quantizer: this.#quantizer.rangeFor(content),
    };
  }
}

function kilo(bits: number): number {
  return Math.max(1, Math.round(bits / 1000));
}
