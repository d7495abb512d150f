/**
 * How long each end waits for the other after contact is lost. The receiver only ends the projection's log and
 * recording: a sender that comes back later starts another. The sender gives up.
 */
export const RECONNECT_SECONDS = { sender: 600, receiver: 45 } as const;
