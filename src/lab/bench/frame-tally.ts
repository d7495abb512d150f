import { type Millis, toMbps } from '../../base/units.ts';

export const FPS = 60;
/** Seven MPEG-TS packets, which is what SRT and RIST usually carry. */
export const DATAGRAM_BYTES = 1316;

/** Makes the frames of a fixed-rate stream, and times each from its making until all of it has arrived. */
export class FrameTally {
  readonly #datagrams: number;
  readonly #frames: { madeAt: Millis; missing: Set<number>; latency?: Millis }[] = [];
  #streamBytes = 0;
  #whole = 0;

  constructor(mbps: number) {
    this.#datagrams = Math.round(mbps / toMbps((DATAGRAM_BYTES * FPS) / 1000));
  }

  get allWhole(): boolean {
    return this.#whole === this.#frames.length;
  }

  /** Datagrams back to back, each starting with the frame's number and its own. */
  make(): Buffer {
    const frame = Buffer.alloc(this.#datagrams * DATAGRAM_BYTES);
    const missing = new Set<number>();
    for (let part = 0; part < this.#datagrams; part++) {
      frame.writeUInt32BE(this.#frames.length, part * DATAGRAM_BYTES);
      frame.writeUInt32BE(part, part * DATAGRAM_BYTES + 4);
      missing.add(part);
    }
    this.#frames.push({ madeAt: performance.now(), missing });
    return frame;
  }

  readonly onDatagram = (datagram: Buffer): void => {
    if (datagram.length === DATAGRAM_BYTES) this.#arrived(datagram.readUInt32BE(0), datagram.readUInt32BE(4));
  };

  /** A stream is in order, so its length says what has arrived. */
  readonly onStreamData = (data: Buffer): void => {
    const from = Math.floor(this.#streamBytes / DATAGRAM_BYTES);
    this.#streamBytes += data.length;
    for (let part = from; part < Math.floor(this.#streamBytes / DATAGRAM_BYTES); part++)
      this.#arrived(Math.floor(part / this.#datagrams), part % this.#datagrams);
  };

  /** Of the whole frames from `first` on, shortest first. */
  latencies(first: number): Millis[] {
    return this.#frames
      .slice(first)
      .flatMap(({ latency }) => latency ?? [])
      .sort((a, b) => a - b);
  }

  #arrived(index: number, part: number): void {
    const frame = this.#frames[index];
    if (!frame?.missing.delete(part) || frame.missing.size > 0) return;
    frame.latency = performance.now() - frame.madeAt;
    this.#whole++;
  }
}
