/** One 802.11 generation. Times are microseconds, and rates Mbit/s, which is bits a microsecond. */
export interface Phy {
  rate: number;
  slot: number;
  sifs: number;
  /** The wait before the backoff: DIFS, or best effort's AIFS. */
  aifs: number;
  /** Under EDCA, a backoff also counts down at the slot boundary where the air turns busy. */
  edca: boolean;
  cwMin: number;
  preamble: number;
  /** The length of an OFDM symbol; 0 for DSSS. */
  symbol: number;
  /** The silence that 802.11g adds to each OFDM frame. */
  extension: number;
  /** MAC header, LLC/SNAP and FCS. */
  macBytes: number;
  /** The A-MPDU limit; 0 where there is none. */
  ampdu: number;
  /** A beacon's airtime: at 1 Mbit/s on 2.4 GHz, and 6 on 5 GHz. */
  beacon: number;
}

const DSSS_PREAMBLE = 192;
const OFDM_PREAMBLE = 20;
const HT = {
  slot: 9,
  sifs: 16,
  aifs: 43,
  edca: true,
  cwMin: 15,
  symbol: 3.6,
  extension: 0,
  macBytes: 38,
  ampdu: 65_535,
  beacon: 250,
};

/** n is two streams on 40 MHz and ac two on 80, both on 5 GHz with the short guard interval. */
export const PHYS = {
  b: {
    rate: 11,
    slot: 20,
    sifs: 10,
    aifs: 50,
    edca: false,
    cwMin: 31,
    preamble: DSSS_PREAMBLE,
    symbol: 0,
    extension: 0,
    macBytes: 36,
    ampdu: 0,
    beacon: 660,
  },
  g: {
    rate: 54,
    slot: 9,
    sifs: 10,
    aifs: 28,
    edca: false,
    cwMin: 15,
    preamble: OFDM_PREAMBLE,
    symbol: 4,
    extension: 6,
    macBytes: 36,
    ampdu: 0,
    beacon: 760,
  },
  n: { ...HT, rate: 300, preamble: 40 },
  ac: { ...HT, rate: 866.7, preamble: 44 },
} satisfies Record<string, Phy>;

export type PhyName = keyof typeof PHYS;

export const CW_MAX = 1023;
export const RETRY_LIMIT = 7;
export const BEACON_INTERVAL = 102_400;
/** The most packets in an A-MPDU, and the longest that it may last. */
export const BLOCK_ACK_WINDOW = 64;
export const LONGEST_PPDU = 5484;

/** An OFDM frame's service and tail bits. */
const PADDING_BITS = 22;
const FULL_PACKET = { bytes: 1500, payload: 1472 } as const;
const ACK_BYTES = 14;
const BLOCK_ACK_BYTES = 32;
const BLOCK_ACK_REQUEST_BYTES = 24;

/** A packet's size on the air. In an A-MPDU it has a delimiter, and is padded to four bytes. */
export function mpduBytes(phy: Phy, ipBytes: number): number {
  const bytes = ipBytes + phy.macBytes;
  return phy.ampdu ? 4 + 4 * Math.ceil(bytes / 4) : bytes;
}

export function frameTime(
  { preamble, symbol, extension }: Pick<Phy, 'preamble' | 'symbol' | 'extension'>,
  rate: number,
  bytes: number,
): number {
  if (symbol === 0) return preamble + (8 * bytes) / rate;
  return preamble + symbol * Math.ceil((PADDING_BITS + 8 * bytes) / (symbol * rate)) + extension;
}

/** The MAC's own frames go at the fastest basic rate not above the data's. */
function controlTime(phy: Phy, rate: number, bytes: number): number {
  if (phy.symbol === 0) return frameTime(phy, rate >= 2 ? 2 : 1, bytes);
  const basic = [24, 12].find((each) => each <= rate) ?? 6;
  return frameTime({ preamble: OFDM_PREAMBLE, symbol: 4, extension: phy.extension }, basic, bytes);
}

/** From the end of a frame to the end of the MAC's own ACK, or block ACK. */
export function ackTime(phy: Phy, rate: number, block: boolean): number {
  return phy.sifs + controlTime(phy, rate, block ? BLOCK_ACK_BYTES : ACK_BYTES);
}

/** A sender stops waiting once the ACK's preamble is a slot overdue. */
export function ackTimeout(phy: Phy): number {
  return phy.sifs + phy.slot + (phy.symbol === 0 ? DSSS_PREAMBLE : OFDM_PREAMBLE);
}

export function blockAckRequestTime(phy: Phy, rate: number): number {
  return controlTime(phy, rate, BLOCK_ACK_REQUEST_BYTES);
}

/** The UDP payload, in Mbit/s, that a station alone on the channel delivers in full packets. */
function goodputAt(phy: Phy, rate: number): number {
  const bytes = mpduBytes(phy, FULL_PACKET.bytes);
  const fit = Math.floor(Math.min(phy.ampdu, ((LONGEST_PPDU - phy.preamble) * rate) / 8) / bytes);
  const packets = Math.max(1, Math.min(BLOCK_ACK_WINDOW, fit));
  const wait = phy.aifs + (phy.slot * phy.cwMin) / 2;
  const turn = wait + frameTime(phy, rate, packets * bytes) + ackTime(phy, rate, packets > 1);
  return ((8 * FULL_PACKET.payload * packets) / turn) * (1 - phy.beacon / BEACON_INTERVAL);
}

/** The PHY rate, up to `most`, at which a station alone on the channel has this goodput. */
export function rateForGoodput(phy: Phy, mbps: number, most: number): number {
  let low = Math.min(mbps, most);
  let high = most;
  while (high > 1.002 * low) {
    const middle = Math.sqrt(low * high);
    if (goodputAt(phy, middle) < mbps) low = middle;
    else high = middle;
  }
  return high;
}
