/**
 * Without a GPU, Chromium turns BT.709 into RGB with the blue coefficient capped at 2 rather than
 * 2.112, so pure blue comes out as 243. Where a trial shows that, the U plane is stretched to match.
 */
const STRETCH = 2.112 / 2;
const BT709: VideoColorSpaceInit = { matrix: 'bt709', primaries: 'bt709', transfer: 'bt709', fullRange: false };

const stretched = Uint8ClampedArray.from({ length: 256 }, (_, u) => 128 + (u - 128) * STRETCH);
let capped: boolean | undefined;
/** Buffers to use again. Each screen on the page may have one in use. */
const spare: Uint8Array[] = [];

function blueIsCapped(): boolean {
  // Large enough that the browser gives it a GPU if it gives one to the picture.
  const canvas = Object.assign(document.createElement('canvas'), { width: 512, height: 512 });
  const context = canvas.getContext('2d', { willReadFrequently: false });
  const blue = Uint8Array.of(32, 32, 32, 32, 240, 118);
  const frame = new VideoFrame(blue, {
    format: 'I420',
    codedWidth: 2,
    codedHeight: 2,
    timestamp: 0,
    colorSpace: BT709,
  });
  context?.drawImage(frame, 0, 0, 512, 512);
  frame.close();
  const shown = context?.getImageData(256, 256, 1, 1).data[2] ?? 255;
  return shown >= 240 && shown <= 246;
}

/** The capped blue is also the sign of a canvas with no GPU behind it. */
export function convertsInSoftware(): boolean {
  capped ??= blueIsCapped();
  return capped;
}

export function needsBt709Workaround({ format, colorSpace }: VideoFrame): boolean {
  return convertsInSoftware() && format === 'I420' && colorSpace.matrix === 'bt709' && !colorSpace.fullRange;
}

/** Closes `frame`, and returns one that this browser draws in the right colours. */
export async function withBt709Workaround(frame: VideoFrame): Promise<VideoFrame> {
  const old = spare.pop();
  const planes = old?.length === frame.allocationSize() ? old : new Uint8Array(frame.allocationSize());
  try {
    const layout = await frame.copyTo(planes);
    const u = planes.subarray(layout[1]?.offset, layout[2]?.offset);
    for (let at = 0; at < u.length; at++) u[at] = stretched[u[at] as number] as number;
    const { timestamp, displayWidth, displayHeight, visibleRect } = frame;
    const size = {
      codedWidth: visibleRect?.width ?? 0,
      codedHeight: visibleRect?.height ?? 0,
      displayWidth,
      displayHeight,
    };
    return new VideoFrame(planes, {
      format: 'I420',
      layout,
      timestamp,
      colorSpace: frame.colorSpace.toJSON(),
      ...size,
    });
  } finally {
    spare.push(planes);
    frame.close();
  }
}
