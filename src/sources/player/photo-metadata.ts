// What a photo says of its colours and orientation, where ffmpeg does not pass it on.

import { inflateSync } from 'node:zlib';
import { gamutOfColorants, type Matrix, type Triple } from '../../ffmpeg/gamut.ts';
import { exifOrientation, type Orientation } from '../../ffmpeg/orientation.ts';

/** In bytes. Metadata comes before the picture, and a JPEG's EXIF takes up to 64 kB. */
export const METADATA_BYTES = 256 * 1024;
const LARGEST_PROFILE = 4 * 2 ** 20;
const ORIENTATION_TAG = 0x0112;
/** EXIF's codes for HEIF's quarter turns anticlockwise. */
const TURNS = [1, 8, 3, 6];

export interface PhotoMetadata {
  gamut?: Matrix | undefined;
  orientation?: Orientation | undefined;
}

/** From a photo's first bytes. What is damaged or cut off counts as absent. */
export function readPhotoMetadata(head: Buffer): PhotoMetadata {
  const isPng = head.toString('latin1', 1, 4) === 'PNG';
  const isHeif = head.toString('latin1', 4, 8) === 'ftyp';
  return {
    gamut: unlessDamaged(() => profileGamut(isPng ? pngProfile(head) : head)),
    orientation: unlessDamaged(() => (isPng ? pngOrientation(head) : isHeif ? heifOrientation(head) : undefined)),
  };
}

function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function pngChunk(png: Buffer, type: string): Buffer | undefined {
  for (let at = 8; at + 8 <= png.length; at += 12 + png.readUInt32BE(at))
    if (png.toString('latin1', at + 4, at + 8) === type) return png.subarray(at + 8, at + 8 + png.readUInt32BE(at));
  return undefined;
}

/** It follows its name and a byte for the method of compression. */
function pngProfile(png: Buffer): Buffer | undefined {
  const chunk = pngChunk(png, 'iCCP');
  return chunk && inflateSync(chunk.subarray(chunk.indexOf(0) + 2), { maxOutputLength: LARGEST_PROFILE });
}

/** JPEG, WebP, TIFF and HEIF hold an ICC profile as it is, so its header can be searched for (ICC.1, 7.2 and 7.3). */
function profileGamut(bytes: Buffer | undefined): Matrix | undefined {
  const start = (bytes?.indexOf('RGB XYZ ') ?? -1) - 16;
  if (!bytes || start < 0 || bytes.toString('latin1', start + 36, start + 40) !== 'acsp') return undefined;
  const profile = bytes.subarray(start);
  const table = profile.subarray(132, 132 + 12 * profile.readUInt32BE(128));
  const colorant = (tag: string): Triple | undefined => {
    const entry = table.indexOf(tag);
    if (entry < 0) return undefined;
    const value = (index: number): number => profile.readInt32BE(table.readUInt32BE(entry + 4) + 8 + 4 * index) / 65536;
    return [value(0), value(1), value(2)];
  };
  const [red, green, blue] = ['rXYZ', 'gXYZ', 'bXYZ'].map(colorant);
  return red && green && blue && gamutOfColorants([red, green, blue]);
}

/** EXIF is a TIFF file, whose first directory has entries of 12 bytes. */
function pngOrientation(png: Buffer): Orientation | undefined {
  const exif = pngChunk(png, 'eXIf');
  if (!exif) return undefined;
  const view = new DataView(exif.buffer, exif.byteOffset, exif.length);
  const littleEndian = exif.toString('latin1', 0, 2) === 'II';
  const directory = view.getUint32(4, littleEndian);
  for (let entry = 0; entry < view.getUint16(directory, littleEndian); entry++) {
    const at = directory + 2 + 12 * entry;
    if (view.getUint16(at, littleEndian) === ORIENTATION_TAG)
      return exifOrientation(view.getUint16(at + 8, littleEndian));
  }
  return undefined;
}

/** The properties `irot` and `imir` are boxes with one byte each. The turn comes first (ISO 23008-12, 6.5). */
function heifOrientation(heif: Buffer): Orientation | undefined {
  const start = heif.indexOf('ipco') - 4;
  const properties = heif.subarray(start, start + heif.readUInt32BE(start));
  const property = (type: string): number | undefined => {
    const at = properties.indexOf(`\0\0\0\t${type}`);
    return at < 0 ? undefined : properties[at + 8];
  };
  const turned = exifOrientation(TURNS[(property('irot') ?? 0) & 3] ?? 1);
  const mirror = property('imir');
  if (mirror === undefined) return turned;
  const flip = mirror & 1 ? 'hflip' : 'vflip';
  const both = { transpose: false, hflip: false, vflip: false, ...turned, [flip]: !turned?.[flip] };
  return both.transpose || both.hflip || both.vflip ? both : undefined;
}
