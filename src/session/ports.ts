export const DEFAULT_PORT = 7878;
export const DEFAULT_HTTP_PORT = 7879;
/** UDP, one for each browser that watches from another device. */
export const WEBRTC_PORTS = { first: 7880, last: 7899 } as const;
/** Where a sender takes pushed streams. RTMP's is its standard one. */
export const INGEST_PORTS = { rtmp: 1935, srt: 9000, whip: 7877 } as const;
