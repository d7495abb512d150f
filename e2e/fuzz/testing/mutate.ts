// Changes to valid input. Each leaves some cases whole, so that what lies behind a parser is reached too.

import type { Dice } from './dice.ts';

export const EXTREME_INTEGERS: readonly number[] = [
  ...[0, 1, 2, 3, 100, 1000, 1200],
  ...[7, 8, 15, 16, 24, 31, 32, 47].flatMap((bits) => [2 ** bits - 1, 2 ** bits]),
  Number.MAX_SAFE_INTEGER,
];
export const EXTREME_NUMBERS: readonly number[] = [
  ...[...EXTREME_INTEGERS, 0.5, Number.MIN_VALUE, 1e300, Number.MAX_VALUE, Infinity].flatMap((each) => [each, -each]),
  Number.NaN,
];
const AWKWARD_TEXT = [
  ...['', ' ', '\n', '\r\n', '\0', '\x1b[2J', '\u202e', '\ud800', 'İ', '😀', '٣', ...',:=/+-.%[]"\\?'],
  ...['NaN', 'Infinity', '1e999', '-1', '0', '0x10', '9'.repeat(400), 'constructor', '__proto__', 'toString'],
];
const AWKWARD_VALUES = [undefined, null, true, [], {}, [null], 'text', 7];

/** An integer of one to four bytes, a varint that may be too long, or a float. */
function extremeField(dice: Dice): Buffer {
  const field = Buffer.alloc(8);
  const kind = dice.below(5);
  if (kind === 0) return Buffer.concat([Buffer.alloc(dice.below(10), dice.pick([0x80, 0xff])), dice.bytes(1)]);
  if (kind === 1) return field.subarray(0, field.writeDoubleBE(dice.pick(EXTREME_NUMBERS)));
  if (kind === 2) return field.subarray(0, field.writeFloatBE(dice.pick(EXTREME_NUMBERS)));
  return field.subarray(4 - (1 + dice.below(4)), field.writeUInt32BE(dice.pick(EXTREME_INTEGERS) >>> 0));
}

function repeatedly<T>(dice: Dice, seed: T, change: (value: T) => T): T {
  let value = seed;
  for (let left = dice.pick([0, 1, 1, 1, 1, 2, 2, 3, 6]); left > 0; left--) value = change(value);
  return value;
}

export function mutateBytes(dice: Dice, seed: Buffer): Buffer {
  return repeatedly(dice, seed, (bytes) => {
    // Headers are at the front.
    const at = dice.chance(0.5) ? dice.size(bytes.length) : dice.below(bytes.length + 1);
    const splice = (gone: number, added: Buffer): Buffer =>
      Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + gone)]);
    const [field, byte] = [extremeField(dice), bytes[at] ?? 0];
    return dice.pick([
      () => splice(1, Buffer.of(byte ^ (1 << dice.below(8)))),
      () => splice(1, Buffer.of(byte + dice.pick([-1, 1]))),
      () => splice(field.length, field),
      () => splice(1, field),
      () => splice(dice.size(64), dice.bytes(dice.size(64))),
      () => splice(0, seed.subarray(dice.below(seed.length)).subarray(0, dice.size(2000))),
      () => bytes.subarray(0, at),
    ])();
  });
}

export function mutateText(dice: Dice, seed: string): string {
  return repeatedly(dice, seed, (text) => {
    const words = text.match(/\w+|\W/g) ?? [];
    const at = dice.below(words.length + 1);
    const splice = (gone: number, added: string): string => words.toSpliced(at, gone, added).join('');
    return dice.pick([
      () => splice(dice.below(2), dice.pick(AWKWARD_TEXT)),
      () => splice(1, String(dice.pick(EXTREME_NUMBERS))),
      () => splice(dice.size(8), seed.slice(dice.below(seed.length)).slice(0, dice.size(40))),
      () => splice(0, (words[at] ?? ' ').slice(0, 8).repeat(dice.size(100))),
      () => text.slice(0, dice.below(text.length)),
    ])();
  });
}

/** Loses, repeats and reorders. */
export function mutateList<T>(dice: Dice, seed: readonly T[]): T[] {
  return repeatedly(dice, [...seed], (list) => {
    const taken = list.splice(dice.below(list.length), 1);
    for (let copies = dice.below(3); copies > 0; copies--) list.splice(dice.below(list.length + 1), 0, ...taken);
    return list;
  });
}

function changeOne(dice: Dice, value: unknown, change: (part: unknown) => unknown, stop: number): unknown {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value) || dice.chance(stop)) return change(value);
  const key = dice.pick(Object.keys(value));
  if (key === undefined) return value;
  const changed = changeOne(dice, Reflect.get(value, key), change, stop);
  return Array.isArray(value) ? value.with(Number(key), changed) : { ...value, [key]: changed };
}

/** Changes fields and keeps their types, so that the real encoder can write the result. */
export function mutateFields<T>(dice: Dice, seed: T, numbers: readonly number[] = EXTREME_INTEGERS): T {
  const change = (leaf: unknown): unknown => {
    if (typeof leaf === 'number') return dice.pick([dice.pick(numbers), leaf + 1, Math.max(0, leaf - dice.size(5000))]);
    if (typeof leaf === 'boolean') return !leaf;
    return Buffer.isBuffer(leaf) ? mutateBytes(dice, leaf) : leaf;
  };
  return repeatedly(dice, seed, (value) => changeOne(dice, value, change, 0) as T);
}

/** JSON with a value of another size or type somewhere, or text that is no longer JSON. */
export function mutateJson(dice: Dice, seed: unknown): string {
  if (dice.chance(0.2)) return mutateText(dice, JSON.stringify(seed));
  const change = (part: unknown): unknown => {
    if (typeof part === 'number' && dice.chance(0.7)) return dice.pick(EXTREME_NUMBERS);
    if (typeof part !== 'string' || dice.chance(0.3)) return dice.pick(AWKWARD_VALUES);
    return dice.chance(0.5) ? dice.pick(AWKWARD_TEXT) : mutateText(dice, part);
  };
  const value = repeatedly(dice, seed, (each) => changeOne(dice, each, change, 0.05));
  // JSON has no word for infinity, but a number that overflows is read as it.
  const text = JSON.stringify(value, (_, each) => (each === Infinity ? '∞' : each)) ?? '';
  return text.replaceAll('"∞"', '1e999');
}

/** The same bytes in other pieces, some of them empty. */
export function split(dice: Dice, bytes: Buffer): Buffer[] {
  const largest = Math.max(dice.pick([2, 16, 300, 5000]), bytes.length >> 5);
  const pieces: Buffer[] = [];
  for (let at = 0; at < bytes.length; ) {
    const end = at + dice.size(largest + 1);
    pieces.push(bytes.subarray(at, end));
    at = end;
  }
  return pieces;
}
