// From ab's options to an experiment's, and back to a command.
import { formatAddress } from '../base/address.ts';
import { UsageError } from '../base/errors.ts';
import { type AbArm, ADAPTIVE_ARMS, DEFAULT_ARMS, parseAbArms } from '../lab/ab/arms.ts';
import type { ExperimentOptions } from '../lab/ab/experiment.ts';
import type { FormatRequest } from '../media/format.ts';
import type { LinkOptions, TargetOptions } from './options.ts';

export const DEFAULTS = {
  fixed: { arms: DEFAULT_ARMS, duration: 10 },
  // A rate controller takes seconds to find the link, and meets few dips in ten more.
  adaptive: { arms: ADAPTIVE_ARMS, duration: 20, warmUp: 5 },
} as const;
export const ARMS_HELP = `what to compare, each as TRANSPORT[/POLICY[/CC]], srt or webrtc (default: ${DEFAULT_ARMS}; with --adaptive, ${ADAPTIVE_ARMS})`;

export interface AbOptions extends TargetOptions, LinkOptions, FormatRequest {
  adaptive?: boolean;
  arms?: AbArm[];
  bitrate?: number[];
  maxBitrate?: number;
  buffer: number | 'auto';
  duration?: number;
  warmUp?: number;
  rounds: number;
  out?: string;
  json?: boolean;
}

type Settings = Pick<
  ExperimentOptions,
  'arms' | 'rates' | 'adaptive' | 'seconds' | 'bufferMs' | 'rounds' | 'size' | 'fps'
>;

/** Throws for options that do not go together. */
export function settingsOf(options: AbOptions): Settings {
  const { adaptive, bitrate, maxBitrate, buffer, warmUp = DEFAULTS.adaptive.warmUp, rounds, size, fps } = options;
  const defaults = DEFAULTS[adaptive ? 'adaptive' : 'fixed'];
  const arms = options.arms ?? parseAbArms(defaults.arms);
  const autoBuffer = buffer === 'auto';
  if (adaptive && bitrate)
    throw new UsageError('With --adaptive the bitrate follows the link. Limit it with --max-bitrate.');
  if (!adaptive) {
    if (arms.some(({ transport }) => transport === 'webrtc'))
      throw new UsageError('webrtc runs only with --adaptive, since Chromium encodes for itself.');
    if (maxBitrate) throw new UsageError('--max-bitrate goes with --adaptive. For fixed rates, give --bitrate.');
    if (options.warmUp !== undefined) throw new UsageError('--warm-up goes with --adaptive.');
    if (autoBuffer)
      throw new UsageError('Without --adaptive, every arm has the same buffer, so --buffer cannot be "auto".');
  }
  return {
    ...{ arms, rounds, size, fps, rates: bitrate, seconds: options.duration ?? defaults.duration },
    bufferMs: autoBuffer ? 0 : buffer,
    adaptive: adaptive ? { maxBitrate, warmUp, autoBuffer } : undefined,
  };
}

/** Every setting is spelled out, so that it still repeats the run when a default has changed. */
export function commandFor(source: string, options: AbOptions, rates: number[]): string {
  const { to, link, driver, size, fps, buffer, rounds } = options;
  const { arms, adaptive, seconds } = settingsOf(options);
  const flags = {
    to: to && (to.name ? to.host : formatAddress(to.host, to.port)),
    link: link?.text,
    driver,
    arms: arms.map(({ name }) => name).join(','),
    [adaptive ? 'max-bitrate' : 'bitrate']: rates.map((rate) => `${rate / 1e6}M`).join(','),
    size: size && `${size.width}x${size.height}`,
    ...{ fps, buffer, 'warm-up': adaptive?.warmUp, duration: seconds, rounds },
  };
  const words = Object.entries(flags).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag}`, String(value)],
  );
  const quote = (word: string): string => (/^[\w%+,./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return ['tackcast', 'ab', source.replace(/^-/, './-'), ...(adaptive ? ['--adaptive'] : []), ...words]
    .map(quote)
    .join(' ');
}
