/** The room for a frame's order on its way to libx264-process.ts, which describes the messages. */
export const ORDER_BYTES = 256;
