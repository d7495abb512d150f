import { expect, test } from 'vitest';
import { gamutOf, gamutOfColorants } from './gamut.ts';

test('BT.2020’s matrix is that of BT.2407', () => {
  const published = [1.6605, -0.5876, -0.0728, -0.1246, 1.1329, -0.0083, -0.0182, -0.1006, 1.1187];
  expect(gamutOf('bt2020')?.flat()).toEqual(published.map((value) => expect.closeTo(value, 3)));
});

test.for(['smpte431', 'smpte432', 'bt470m', 'film'])('the white of %s stays white', (primaries) => {
  expect(gamutOf(primaries)?.map(([red, green, blue]) => red + green + blue)).toEqual(
    Array(3).fill(expect.closeTo(1, 6)),
  );
});

test('an sRGB profile needs no conversion', () => {
  expect(
    gamutOfColorants([
      [0.4361, 0.2225, 0.0139],
      [0.3851, 0.7169, 0.0971],
      [0.1431, 0.0606, 0.7141],
    ]),
  ).toBeUndefined();
});
