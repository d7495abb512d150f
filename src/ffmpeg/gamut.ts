// From other primaries to BT.709's, in linear light (SMPTE RP 177).

export type Triple = [number, number, number];
/** By rows. */
export type Matrix = [Triple, Triple, Triple];
/** CIE x and y of red, green, blue and white. */
type Primaries = [[number, number], [number, number], [number, number], [number, number]];

const D65: [number, number] = [0.3127, 0.329];
const ILLUMINANT_C: [number, number] = [0.31, 0.316];
/** The white of an ICC profile's colorants. */
const D50: Triple = [0.9642, 1, 0.8249];
// biome-ignore format: a table
const BT709: Primaries = [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], D65];
/** By ffprobe's names, from H.273. Those of SD television are so near to BT.709's that players leave them. */
// biome-ignore format: a table
const WIDE = new Map<string, Primaries>([
  ['bt2020', [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046], D65]],
  ['smpte432', [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], D65]],
  ['smpte431', [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], [0.314, 0.351]]],
  ['bt470m', [[0.67, 0.33], [0.21, 0.71], [0.14, 0.08], ILLUMINANT_C]],
  ['film', [[0.681, 0.319], [0.243, 0.692], [0.145, 0.049], ILLUMINANT_C]],
]);
/** From XYZ to the cone responses in which one white is adapted to another. */
const BRADFORD: Matrix = [
  [0.8951, 0.2664, -0.1614],
  [-0.7502, 1.7135, 0.0367],
  [0.0389, -0.0685, 1.0296],
];
/** A matrix this near to the identity changes nothing that can be seen. */
const UNSEEN = 0.01;

/** From these primaries' RGB to BT.709's. Undefined for those that need no conversion. */
export function gamutOf(primaries: string | undefined): Matrix | undefined {
  const wide = WIDE.get(primaries ?? '');
  return wide && toBt709(toXyz(wide), xyzOf(wide[3]));
}

/** The same for an ICC profile, from the XYZ of its red, green and blue. */
export function gamutOfColorants(colorants: Matrix): Matrix | undefined {
  const matrix = toBt709(transposed(colorants), D50);
  const changes = matrix.flatMap((row, y) => row.map((value, x) => Math.abs(value - Number(x === y))));
  return changes.every(Number.isFinite) && Math.max(...changes) > UNSEEN ? matrix : undefined;
}

function toBt709(rgbToXyz: Matrix, white: Triple): Matrix {
  const [from, to] = [apply(BRADFORD, white), apply(BRADFORD, xyzOf(D65))];
  const gains = matrixOf((y, x) => (x === y ? to[y] / from[y] : 0));
  return [inverse(toXyz(BT709)), inverse(BRADFORD), gains, BRADFORD, rgbToXyz].reduce(product);
}

function toXyz([red, green, blue, white]: Primaries): Matrix {
  const unscaled = transposed([xyzOf(red), xyzOf(green), xyzOf(blue)]);
  const shares = apply(inverse(unscaled), xyzOf(white));
  return matrixOf((y, x) => unscaled[y][x] * shares[x]);
}

function xyzOf([x, y]: [number, number]): Triple {
  return [x / y, 1, (1 - x - y) / y];
}

type Axis = 0 | 1 | 2;

function matrixOf(entry: (row: Axis, column: Axis) => number): Matrix {
  const row = (y: Axis): Triple => [entry(y, 0), entry(y, 1), entry(y, 2)];
  return [row(0), row(1), row(2)];
}

function transposed(matrix: Matrix): Matrix {
  return matrixOf((y, x) => matrix[x][y]);
}

function dot(a: Triple, b: Triple): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function cross(a: Triple, b: Triple): Triple {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

function apply([first, second, third]: Matrix, vector: Triple): Triple {
  return [dot(first, vector), dot(second, vector), dot(third, vector)];
}

function product(left: Matrix, right: Matrix): Matrix {
  const columns = transposed(right);
  return matrixOf((y, x) => dot(left[y], columns[x]));
}

function inverse([first, second, third]: Matrix): Matrix {
  const columns: Matrix = [cross(second, third), cross(third, first), cross(first, second)];
  return matrixOf((y, x) => columns[x][y] / dot(first, columns[0]));
}
