/** A monotonic time or a duration, in milliseconds. */
export type Millis = number;

/** A rate. One byte per millisecond is 8 kbit/s. */
export type BytesPerMs = number;

/** A half-open range of stream offsets or packet numbers. */
export interface Range {
  start: number;
  end: number;
}

export interface Address {
  address: string;
  port: number;
}

export function toMbps(rate: BytesPerMs): number {
  return rate / 125;
}
