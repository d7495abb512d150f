import type { OfferedFile, UploadLimits } from '../protocol.ts';

const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB'];

/** Such as `4 GB` or `12.5 MB`. */
export function sizeInWords(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(UNITS.length - 1, Math.floor((String(rounded).length - 1) / 3));
  return `${rounded / 1000 ** power} ${UNITS[power]}`;
}

/** Why the TV would refuse these files, so that it need not be asked. */
export function pastLimits(files: OfferedFile[], limits: UploadLimits): string | undefined {
  if (files.length > limits.files)
    return `That is ${files.length} files, and this TV takes ${limits.files} at a time. Choose fewer.`;
  const large = files.find(({ size }) => size > limits.fileBytes);
  if (large)
    return `“${large.name}” is too large: it is ${sizeInWords(large.size)}, and this TV takes up to ${sizeInWords(limits.fileBytes)}.`;
  const total = files.reduce((sum, { size }) => sum + size, 0);
  if (total <= limits.totalBytes) return undefined;
  return `That is too large: it is ${sizeInWords(total)} in all, and this TV takes up to ${sizeInWords(limits.totalBytes)} at a time.`;
}
