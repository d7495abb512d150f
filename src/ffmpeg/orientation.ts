import type { Picture } from './probe-report.ts';

/** What makes a stored picture upright, in this order. */
export interface Orientation {
  /** Rows become columns. */
  transpose: boolean;
  hflip: boolean;
  vflip: boolean;
}

/** From EXIF's Orientation, 1 to 8. Undefined when it is upright already. */
export function exifOrientation(code: number): Orientation | undefined {
  if (!(code >= 2 && code <= 8)) return undefined;
  return { transpose: code >= 5, hflip: [2, 3, 6, 7].includes(code), vflip: [3, 4, 7, 8].includes(code) };
}

/** From a stream's or a frame's display matrix, to the nearest quarter turn. Undefined when it is upright already. */
export function matrixOrientation({ side_data_list = [] }: Picture): Orientation | undefined {
  const matrix = side_data_list.find(({ displaymatrix }) => displaymatrix)?.displaymatrix ?? '';
  // Three rows, each behind its number and a colon. A point goes to (ax + cy, bx + dy).
  const [a = 1, b = 0, , c = 0, d = 1] = matrix.match(/-?\d+\b(?!:)/g)?.map(Number) ?? [];
  if (Math.abs(b) > Math.abs(a)) return { transpose: true, hflip: c < 0, vflip: b < 0 };
  return a < 0 || d < 0 ? { transpose: false, hflip: a < 0, vflip: d < 0 } : undefined;
}

export function uprightFilters({ transpose, hflip, vflip }: Orientation): string {
  return [transpose && 'transpose=cclock_flip', hflip && 'hflip', vflip && 'vflip'].filter(Boolean).join(',');
}
