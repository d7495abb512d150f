/*
 * What is said to libx264-process.ts, and back.
 *
 *  in   for each frame: a Request as JSON, padded to REQUEST_BYTES | the pixels, unless they are in a slot
 *  out  length (4) | the library's name; then for each frame: length (4) | NAL units
 */
import { loadFunction } from '../../base/ffi.ts';
import type { FrameOrder } from './steered-x264.ts';

export const REQUEST_BYTES = 256;
/** The descriptor under which the process gets the file of slots. */
export const SLOTS = 3;
const MFD_CLOEXEC = 1;

export interface Request extends FrameOrder {
  /** Which frame of the file of slots holds the pixels. */
  slot: number | undefined;
}

/**
 * A file in memory, where the system has them. A frame crosses through it in one step, at a third of the cost of a pipe,
 * whose pages the kernel allocates afresh each time.
 */
export function openSlots(): number | undefined {
  const descriptor = loadFunction(null, 'int memfd_create(const char *, unsigned int)')?.('frames', MFD_CLOEXEC) ?? -1;
  return descriptor < 0 ? undefined : descriptor;
}
