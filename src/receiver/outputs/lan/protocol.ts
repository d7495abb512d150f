// What the receiver and a browser on another device say over the WebSocket, as JSON. The picture goes by WebRTC.

export type FromViewer = { type: 'token'; token: string } | { type: 'offer'; sdp: string };

/** `renewed` also comes to a viewer that was watching, when a shared room changes its token. */
export type Refusal = 'token' | 'renewed' | 'guesses' | 'full';

export type ToViewer =
  | { type: 'refused'; reason: Refusal }
  /** The first one says that the token was right. `sender` is null between projections. */
  | { type: 'state'; name: string; sender: string | null; waiting: boolean; reordered: boolean }
  | { type: 'answer'; sdp: string }
  | { type: 'failed'; reason: string };
