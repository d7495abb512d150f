// AMF0, as far as RTMP's commands need it.

export type Amf = number | boolean | string | null | { [key: string]: Amf };

const Marker = { number: 0, boolean: 1, string: 2, object: 3, null: 5, undefined: 6, array: 8, end: 9 } as const;
const DEEPEST = 8;

export function encodeAmf(...values: Amf[]): Buffer {
  const text = (value: string): Buffer[] => [
    Buffer.of(Buffer.byteLength(value) >> 8, Buffer.byteLength(value)),
    Buffer.from(value),
  ];
  const parts = (value: Amf): Buffer[] => {
    if (value === null) return [Buffer.of(Marker.null)];
    if (typeof value === 'boolean') return [Buffer.of(Marker.boolean, Number(value))];
    if (typeof value === 'string') return [Buffer.of(Marker.string), ...text(value)];
    if (typeof value === 'object')
      return [
        Buffer.of(Marker.object),
        ...Object.entries(value).flatMap(([key, each]) => [...text(key), ...parts(each)]),
        Buffer.of(0, 0, Marker.end),
      ];
    const number = Buffer.alloc(9, Marker.number);
    number.writeDoubleBE(value, 1);
    return [number];
  };
  return Buffer.concat(values.flatMap(parts));
}

/** The values up to the first that is malformed, or of a kind that no command needs. */
export function decodeAmf(bytes: Buffer): Amf[] {
  let at = 0;
  const take = (count: number): Buffer => {
    at += count;
    if (at > bytes.length) throw new RangeError('cut short');
    return bytes.subarray(at - count, at);
  };
  const text = (): string => take(take(2).readUInt16BE()).toString();
  const value = (depth: number): Amf => {
    const marker = take(1)[0];
    if (marker === Marker.number) return take(8).readDoubleBE();
    if (marker === Marker.boolean) return take(1)[0] !== 0;
    if (marker === Marker.string) return text();
    if (marker === Marker.null || marker === Marker.undefined) return null;
    if ((marker !== Marker.object && marker !== Marker.array) || depth > DEEPEST) throw new RangeError('unknown');
    if (marker === Marker.array) take(4);
    const entries: [string, Amf][] = [];
    for (let key = text(); key !== ''; key = text()) entries.push([key, value(depth + 1)]);
    take(1);
    return Object.fromEntries(entries);
  };
  const values: Amf[] = [];
  try {
    while (at < bytes.length) values.push(value(0));
  } catch {
    // Those before it are whole.
  }
  return values;
}
