import type { ColourMatrix } from '../../../media/colour-matrix.ts';

/**
 * Chromium labels a captured tab BT.709, but only a GPU makes it so: its software compositor converts by BT.601
 * (`CopyOutputResult::ReadI420Planes`). Undefined for a screen, a window or a camera, whose labels are true.
 */
export function trueMatrixOf(track: MediaStreamTrack): ColourMatrix | undefined {
  if (track.getSettings().displaySurface !== 'browser') return undefined;
  return hasGpu() ? 'bt709' : 'bt601';
}

/** No API tells how pages are composited, but WebGL falls back to software when the compositor does. */
function hasGpu(): boolean {
  const context = document.createElement('canvas').getContext('webgl', { failIfMajorPerformanceCaveat: true });
  context?.getExtension('WEBGL_lose_context')?.loseContext();
  return context !== null;
}
