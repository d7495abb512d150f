/*
 * What the capture page sends over its WebSocket. Text is JSON; a binary message is
 *
 *  kind (1) | when it was captured, in ms (8, floating point) | H.264 in Annex B, or an Opus packet
 */
export const CAPTURE_HEADER_BYTES = 9;
export const Captured = { video: 0, audio: 1 } as const;

export type FromCapture = { type: 'begin'; fps: number; audio: boolean } | { type: 'stop' };
export type ToCapture =
  { type: 'wanted'; width: number; height: number; fps: number; audio: boolean } | { type: 'keyframe' };
