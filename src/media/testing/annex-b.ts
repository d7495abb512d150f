/** NAL units, each behind a start code. */
export function annexB(nals: Buffer[]): Buffer {
  return Buffer.concat(nals.flatMap((nal) => [Buffer.of(0, 0, 1), nal]));
}
