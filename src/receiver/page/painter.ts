import { convertsInSoftware, needsBt709Workaround, withBt709Workaround } from './bt709-workaround.ts';

/** Puts frames on a canvas, by the quickest way that this browser has. One call at a time. */
export class Painter {
  readonly #canvas: HTMLCanvasElement;
  readonly #context: CanvasRenderingContext2D | null;
  #image: ImageData | undefined;
  #copiesToRgba = true;
  #clears = 0;

  constructor(canvas: HTMLCanvasElement) {
    this.#canvas = canvas;
    this.#context = canvas.getContext('2d', { alpha: false, desynchronized: true });
  }

  /** A frame that is still being converted is then not drawn. */
  clear(): void {
    this.#clears++;
    this.#context?.clearRect(0, 0, this.#canvas.width, this.#canvas.height);
  }

  /** Closes the frame. Returns whether it was drawn. */
  async paint(decoded: VideoFrame): Promise<boolean> {
    const clears = this.#clears;
    const frame = needsBt709Workaround(decoded) ? await withBt709Workaround(decoded) : decoded;
    try {
      const image = await this.#toImage(frame);
      if (clears !== this.#clears) return false;
      const canvas = this.#canvas;
      if (canvas.width !== frame.displayWidth) canvas.width = frame.displayWidth;
      if (canvas.height !== frame.displayHeight) canvas.height = frame.displayHeight;
      if (image) this.#context?.putImageData(image, 0, 0);
      else this.#context?.drawImage(frame, 0, 0, canvas.width, canvas.height);
      return true;
    } finally {
      frame.close();
    }
  }

  /** Without a GPU, Chromium's `drawImage` takes 15 ms over a 720p frame, and this way takes 1. Undefined where it does not apply. */
  async #toImage(frame: VideoFrame): Promise<ImageData | undefined> {
    const { displayWidth: width, displayHeight: height, visibleRect } = frame;
    const squarePixels = visibleRect?.width === width && visibleRect.height === height;
    if (!this.#copiesToRgba || !squarePixels || !convertsInSoftware()) return undefined;
    if (this.#image?.width !== width || this.#image.height !== height) this.#image = new ImageData(width, height);
    // An older browser refuses the format, or ignores it and gives three planes.
    const planes = await frame.copyTo(this.#image.data, { format: 'RGBA' }).catch(() => []);
    this.#copiesToRgba = planes.length === 1;
    return this.#copiesToRgba ? this.#image : undefined;
  }
}
