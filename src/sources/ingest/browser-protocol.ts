/*
 * What the capture page sends over its WebSocket. Text is JSON; a binary message is
 *
 *  kind (1) | when it was captured, in ms (8, floating point) | H.264 in Annex B, or an Opus packet
 */
import type { ColourMatrix } from '../../media/colour-matrix.ts';

export const CAPTURE_HEADER_BYTES = 9;
export const Captured = { video: 0, audio: 1 } as const;

export type FromCapture =
  /** `matrix` is the true one, where the H.264 may name another. */
  | { type: 'begin'; fps: number; audio: boolean; matrix?: ColourMatrix | undefined }
  /** It shares no more, and may share again. */
  | { type: 'leave' }
  /** The user has stopped the share, which ends the command. */
  | { type: 'stop' };

export type ToCapture =
  | { type: 'wanted'; width: number; height: number; fps: number; audio: boolean }
  | { type: 'keyframe' }
  /** Another page has begun to share, in this one's place. */
  | { type: 'replaced' }
  | { type: 'progress'; progress: Progress };

/** What has become of the picture beyond this device. `receiver` is a name or, until that is known, an address. */
export type Progress =
  | { status: 'idle' }
  | { status: 'pin' }
  | { status: 'connecting' | 'busy' | 'lost'; receiver: string }
  | { status: 'projecting' | 'frozen' | 'blank'; receiver: string; sound: boolean }
  /** The command is exiting. `reason` is a sentence. */
  | { status: 'ended'; reason: string };
