import type { Millis } from '../../../base/units.ts';

/** `at` is when the receiver played it, on its own clock. */
export type ToRtc =
  /** `address` is this device's, as the viewer reached it. */
  | { type: 'join'; id: number; offer: string; address: string }
  | { type: 'leave'; id: number }
  | { type: 'frame'; at: Millis; key: boolean; config: Uint8Array; data: Uint8Array }
  | { type: 'audio'; at: Millis; data: Uint8Array };

export type FromRtc =
  | { type: 'answer'; id: number; sdp: string }
  | { type: 'failed'; id: number; reason: string }
  | { type: 'keyframe' }
  | { type: 'frameSent' };
