// Parsers for option values. Each rejects a bad one with an example of a good one.
import { isIP } from 'node:net';
import { extname } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { type Arm, parseArms } from '../lab/ab/arms.ts';
import { type LinkSpec, parseLinkSpec } from '../lab/wifi/link-spec.ts';
import type { Size } from '../media/frame.ts';
import { DEFAULT_PORT } from '../session/ports.ts';

export interface Target {
  host: string;
  port: number;
  /** `host` came with no port, so it may be a receiver's name. */
  name?: boolean;
}

const DECIMAL = /^(\d+\.?\d*|\.\d+)$/;
const RATE = { least: 50_000, most: 1_000_000_000 };
/** H.264's largest level ends at 8192 × 4320. */
const SIDE = { least: 16, most: 8192, area: 8192 * 4320 };

function reject(advice: string): never {
  throw new InvalidArgumentError(advice);
}

function numberBetween(text: string, least: number, most: number): number | undefined {
  return DECIMAL.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined;
}

export function parseRate(text: string): number {
  const [, digits = '', prefix = ''] = /^([\d.]+)([kmg]?)$/i.exec(text) ?? [];
  const rate = DECIMAL.test(digits)
    ? Math.round(Number(digits) * 1000 ** ['', 'k', 'm', 'g'].indexOf(prefix.toLowerCase()))
    : 0;
  return rate >= RATE.least && rate <= RATE.most ? rate : reject('Give a rate from 50k to 1000M, such as 8M or 800k.');
}

export function parseSize(text: string): Size {
  const [width = 0, height = 0] = (/^(\d+)[x×](\d+)$/i.exec(text) ?? []).slice(1).map(Number);
  const fits =
    Math.min(width, height) >= SIDE.least && Math.max(width, height) <= SIDE.most && width * height <= SIDE.area;
  return fits ? { width, height } : reject('Give a width and height from 16x16 to 8192x4320, such as 1280x720.');
}

export function parseFps(text: string): number {
  return numberBetween(text, 1, 240) ?? reject('Give a frame rate from 1 to 240.');
}

export function parseSeconds(text: string): number {
  return numberBetween(text, 0.1, 2_000_000) ?? reject('Give a number of seconds, at least 0.1.');
}

export function parsePatience(text: string): number {
  return numberBetween(text, 0, 2_000_000) ?? reject('Give a number of seconds, or 0 for none.');
}

export function parseBuffer(text: string): number | 'auto' {
  return text === 'auto'
    ? text
    : (numberBetween(text, 0, 10_000) ?? reject('Give milliseconds from 0 to 10000, or "auto".'));
}

export function parsePort(text: string): number {
  return /^\d+$/.test(text) && Number(text) <= 65_535
    ? Number(text)
    : reject('Give a port from 1 to 65535, or 0 for any free one.');
}

export function parsePin(text: string): string {
  const digits = text.replace(/[\s-]/g, '');
  return /^\d{4,12}$/.test(digits) ? digits : reject('A PIN is 4 to 12 digits, such as 482913.');
}

export function parseTarget(text: string): Target {
  if (isIP(text)) return { host: text, port: DEFAULT_PORT };
  if (/^[^[\]\p{Cc}]{1,64}$/u.test(text.trim()) && !/:\d*$|:\/\//.test(text))
    return { host: text.trim(), port: DEFAULT_PORT, name: true };
  const [, bracketed, plain, port = String(DEFAULT_PORT)] = /^(?:\[(.+)\]|([^\s:/[\]]+))(?::(\d+))?$/.exec(text) ?? [];
  const host = bracketed ?? plain;
  const valid = host && (!bracketed || isIP(bracketed)) && Number(port) >= 1 && Number(port) <= 65_535;
  return valid
    ? { host, port: Number(port) }
    : reject("Give a receiver's name, HOST or HOST:PORT, such as 192.168.1.20 or tv.local:7878.");
}

export function parseName(text: string): string {
  const name = text.trim();
  return /^\P{Cc}{1,64}$/u.test(name) ? name : reject('Give a name of 1 to 64 printable characters.');
}

export function parseRecordingName(text: string): string {
  return /^\.(mkv|mp4)$/i.test(extname(text)) ? text : reject('The name must end in .mkv or .mp4.');
}

export function parseRates(text: string): number[] {
  return [...new Set(text.split(',').map((rate) => parseRate(rate.trim())))].sort((a, b) => a - b);
}

export function parseRounds(text: string): number {
  return (
    (/^\d+$/.test(text) ? numberBetween(text, 1, 1000) : undefined) ?? reject('Give a whole number from 1 to 1000.')
  );
}

export function parseFixedBuffer(text: string): number {
  return (
    numberBetween(text, 0, 10_000) ??
    reject('Give milliseconds from 0 to 10000. Every arm has the same buffer, so it cannot be "auto".')
  );
}

export interface Link {
  spec: LinkSpec;
  text: string;
}

export function parseLink(text: string): Link {
  try {
    return { spec: parseLinkSpec(text), text };
  } catch (error) {
    return reject((error as Error).message);
  }
}

export function parseArmList(text: string): Arm[] {
  try {
    return parseArms(text);
  } catch (error) {
    return reject((error as Error).message);
  }
}
