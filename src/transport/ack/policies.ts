import type { AckParameters, AckPolicy } from './policy.ts';
import { type GapReporting, TackPolicy } from './tack.ts';

const PAPER: AckParameters = { beta: 4, packets: 2, floor: 0 };

/** At a LAN's RTT, Eq. 4 asks for as many ACKs as TCP sends. 50 a second cost 802.11g under 1% of its air. */
const WITH_FLOOR: AckParameters = { ...PAPER, floor: 20 };

/** Wi-Fi delivers in order, so a hole waits only this many ms until the path has shown otherwise. */
const IN_ORDER = 1;

const POLICIES = new Map<string, { parameters: AckParameters; reporting: GapReporting }>([
  // A TACK's turn on the air costs far more than its bytes, so the default starts with room to spare.
  ['tack', { parameters: WITH_FLOOR, reporting: { gaps: 32, rich: true, allowance: IN_ORDER } }],
  // Four gaps, as many as TCP's SACK option holds.
  [
    'tack-paper',
    { parameters: PAPER, reporting: { gaps: 4, rich: true, allowance: Number.POSITIVE_INFINITY, refreshRtts: 10 } },
  ],
  ['tack-poor', { parameters: WITH_FLOOR, reporting: { gaps: 1, rich: false, allowance: IN_ORDER } }],
]);

export const TACK_POLICY_NAMES: readonly string[] = [...POLICIES.keys()];

/** The parameters that a client offers for this policy; undefined for one that is not TACK's. */
export function ackParametersOf(name: string): AckParameters | undefined {
  return POLICIES.get(name)?.parameters;
}

export function createAckPolicy(name: string, parameters: AckParameters): AckPolicy {
  const policy = POLICIES.get(name);
  if (!policy) throw new RangeError(`Unknown ACK policy: ${name}`);
  return new TackPolicy(parameters, policy.reporting);
}
