import type { Millis } from '../../base/units.ts';
import { ackParametersOf } from '../ack/policies.ts';
import type { AckParameters } from '../ack/policy.ts';
import { controllerProblem } from '../congestion/controllers.ts';
import { TransportError } from '../errors.ts';
import { readScheme } from '../schemes.ts';
import { Reader, Writer } from '../wire/codec.ts';
import { TARR_ANNOUNCEMENT } from '../wire/tarr-option.ts';

/** Three times the bandwidth-delay product of 800 Mbit/s at 50 ms. Memory is taken only as it is needed. */
const DEFAULT_WINDOW = 16 * 1024 * 1024;
const WINDOW = { least: 4096, most: 128 * 1024 * 1024 };
const DEFAULT_IDLE_TIMEOUT: Millis = 10_000;
export const LONGEST_IDLE_TIMEOUT: Millis = 3_600_000;
const LONGEST_IDENTITY = 64;
const IDLE_TIMEOUT = { least: 100, most: LONGEST_IDLE_TIMEOUT };

/** An end that offers no policy gets TCP's own, as a QUIC end without `ack-frequency-support` gets QUIC's. */
const UNNEGOTIATED_POLICY = 'every:2';
/** Only TACK has any. */
const NO_PARAMETERS: AckParameters = { beta: 0, packets: 0, floor: 0 };

/** What one end tells the other in the handshake. The server repeats the client's `ack` and `cc`. */
export interface Offer {
  ack: string;
  ackParameters: AckParameters;
  cc: string;
  /** Bytes that this end holds for a slow reader. */
  window: number;
  idleTimeout: Millis;
  /** A client's claim to a secret of its own. */
  identity?: string | undefined;
}

export interface OfferOptions {
  /** The ACK policy: `tack` (default), or another of `ACK_POLICY_FORMS`, such as `every:2`. */
  ack?: string | undefined;
  /** One of `CONTROLLER_NAMES`. Default `bbr`, but `newreno` under Smartacking. */
  cc?: string | undefined;
  /** Bytes to hold for a slow reader before the peer must wait. Default 16 MiB. */
  receiveWindow?: number;
  /** Silence after which the connection fails. The lesser of the two ends' applies. Default 10 s. */
  idleTimeoutMs?: Millis;
  /** Logs in with `pin` as the secret that the server's `secretOf` gives for this name. It travels in the clear. */
  identity?: string | undefined;
}

/** Each field is a key and a length-prefixed value. Unknown keys are skipped, which leaves room for features. */
const Key = { ack: 1, beta: 2, packets: 3, floor: 4, cc: 5, window: 6, idleTimeout: 7, identity: 8, tarr: 9 } as const;

export function createOffer(options: OfferOptions): Offer {
  const { ack = 'tack', receiveWindow = DEFAULT_WINDOW, idleTimeoutMs = DEFAULT_IDLE_TIMEOUT } = options;
  const ackParameters = ackParametersOf(ack) ?? NO_PARAMETERS;
  const choice = readScheme(ack);
  const { identity, cc = typeof choice === 'string' ? '' : choice.cc } = options;
  const offer: Offer = { ack, ackParameters, cc, window: receiveWindow, idleTimeout: idleTimeoutMs, identity };
  const problem = problemWith(offer);
  if (problem) throw new TransportError('INVALID_OPTION', problem);
  return offer;
}

export function encodeOffer(offer: Offer): Buffer {
  const out = new Writer(Buffer.alloc(256));
  const number = (value: number): Buffer => new Writer(Buffer.alloc(8)).varint(value).written();
  out.u8(Key.ack).field(Buffer.from(offer.ack));
  out.u8(Key.beta).field(number(offer.ackParameters.beta));
  out.u8(Key.packets).field(number(offer.ackParameters.packets));
  out.u8(Key.floor).field(number(offer.ackParameters.floor * 1000));
  out.u8(Key.cc).field(Buffer.from(offer.cc));
  out.u8(Key.window).field(number(offer.window));
  out.u8(Key.idleTimeout).field(number(offer.idleTimeout));
  if (offer.identity !== undefined) out.u8(Key.identity).field(Buffer.from(offer.identity));
  if (usesTarr(offer.ack)) out.u8(Key.tarr).field(TARR_ANNOUNCEMENT);
  return out.written();
}

/** Undefined for an offer that is malformed or that this version cannot honour. */
export function decodeOffer(bytes: Buffer): Offer | undefined {
  const fields = new Map<number, Buffer>();
  const field = (key: number): Buffer => fields.get(key) ?? Buffer.alloc(0);
  const number = (key: number): number => new Reader(field(key)).varint();
  try {
    for (const reader = new Reader(bytes); reader.remaining > 0; ) fields.set(reader.u8(), reader.field());
    const ack = fields.get(Key.ack)?.toString() ?? UNNEGOTIATED_POLICY;
    // The option must not be sent to an end that has not announced it.
    if (usesTarr(ack) && !field(Key.tarr).equals(TARR_ANNOUNCEMENT)) return undefined;
    const offer: Offer = {
      ack,
      ackParameters: ackParametersOf(ack)
        ? { beta: number(Key.beta), packets: number(Key.packets), floor: number(Key.floor) / 1000 }
        : NO_PARAMETERS,
      cc: field(Key.cc).toString(),
      window: number(Key.window),
      idleTimeout: number(Key.idleTimeout),
      identity: fields.get(Key.identity)?.toString(),
    };
    return problemWith(offer) ? undefined : offer;
  } catch (error) {
    if (error instanceof TransportError) return undefined;
    throw error;
  }
}

function usesTarr(ack: string): boolean {
  const choice = readScheme(ack);
  return typeof choice !== 'string' && choice.tarr === true;
}

function problemWith({ ack, ackParameters, cc, window, idleTimeout, identity }: Offer): string | undefined {
  const outside = (value: number, { least, most }: typeof WINDOW): boolean =>
    !Number.isInteger(value) || value < least || value > most;
  const choice = readScheme(ack);
  if (typeof choice === 'string') return choice;
  if (controllerProblem(cc)) return controllerProblem(cc);
  if (outside(window, WINDOW)) return `receiveWindow must be a whole number from ${WINDOW.least} to ${WINDOW.most}.`;
  if (outside(idleTimeout, IDLE_TIMEOUT)) {
    return `idleTimeoutMs must be a whole number from ${IDLE_TIMEOUT.least} to ${IDLE_TIMEOUT.most}.`;
  }
  if (identity !== undefined && !(typeof identity === 'string' && Buffer.byteLength(identity) <= LONGEST_IDENTITY))
    return `identity must be a string of at most ${LONGEST_IDENTITY} bytes.`;
  if (ackParametersOf(ack) && (ackParameters.beta < 1 || ackParameters.packets < 1 || ackParameters.floor > 1000))
    return 'Unusable ACK parameters.';
  return undefined;
}
