/** The number nearest to `near` whose low `bits` are `low`. */
export function unwrap(low: number, near: number | undefined, bits: 16 | 24 | 32): number {
  const spare = 32 - bits;
  return near === undefined ? low : near + (((low - near) << spare) >> spare);
}
