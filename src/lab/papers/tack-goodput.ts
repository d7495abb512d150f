// TACK's experiments on what ACKs cost the air.
import type { AckPattern } from '../ackemu.ts';
import { type Experiment, each, gain, rises, span, type Verdict } from './experiment.ts';
import type { TrialSpec } from './trial.ts';

const PHYS = ['b', 'g', 'n', 'ac'];
const COUNTS = [1, 2, 4, 8, 16];
/** Eq. 4 at the 80 ms of the paper's Fig. 13 and 14. */
const TACK_PATTERN: AckPattern = { kind: 'periodic', interval: 20 };
const TCP = 'every:2/bbr';

function ideal(link: string, pattern: AckPattern): TrialSpec {
  return { kind: 'ideal', links: [link], pattern, seconds: 5 };
}

/** The queue holds a BDP, as a router's would. Fast links have enough packets in fewer seconds. */
function bulk(link: string, rtt: number, arm: string): TrialSpec {
  const queue = Math.max(1000, link === 'ac' ? 50 * rtt : 20 * rtt);
  const seconds = Math.max({ b: 20, g: 20, ac: 4 }[link] ?? 8, rtt / 25);
  return { kind: 'bulk', links: [`${link},delay=${rtt / 2},queue=${queue}`], arm, seconds };
}

const goodput: Experiment = {
  name: 'tack-goodput',
  title: 'Goodput and ACKs on 802.11b, g, n and ac',
  source: 'TACK, Fig. 1 and 14a',
  setup:
    'One bulk flow. The paper’s RTT wandered from 4 to 200 ms in a public room; here it is 80 ms on a quiet channel.',
  terms: ['BBR', 'Mbit/s', 'Gain'],
  rowTitle: 'Link',
  rows: each(PHYS, (phy) => [phy, { tcp: bulk(phy, 80, TCP), tack: bulk(phy, 80, 'tack-paper') }]),
  quick: ['b', 'g'],
  columns: [
    { title: 'BBR, Mbit/s', decimals: 1, of: (read) => read('tcp', 'goodput') },
    { title: 'TACK, Mbit/s', decimals: 1, of: (read) => read('tack', 'goodput') },
    {
      title: 'Gain, %',
      decimals: 1,
      of: (read) => gain(read('tack', 'goodput'), read('tcp', 'goodput')),
      paper: { b: 20, g: 26.3, n: 27.7, ac: 28.1 },
    },
    {
      title: 'ACKs saved, %',
      decimals: 1,
      of: (read) => -gain(read('tack', 'acksPerSecond'), read('tcp', 'acksPerSecond')),
      paper: { b: 90.5, g: 95.4, n: 99.4, ac: 99.8 },
    },
    {
      title: 'TACKs per 100 packets',
      decimals: 2,
      of: (read) => 100 * read('tack', 'acksPerPacket'),
      paper: { g: 1.9 },
    },
  ],
  charts: [
    { title: 'Goodput gained over TCP BBR, %', columns: ['Gain, %'] },
    { title: 'ACKs saved, %', columns: ['ACKs saved, %'] },
  ],
  claims: [
    {
      claim: 'TACK moves at least a fifth more than TCP BBR on b, g, n and ac',
      paper: '20 to 28.1%',
      judge: ({ column }) => ({ ours: span(column('Gain, %'), '%'), agrees: Math.min(...column('Gain, %')) >= 20 }),
      cause:
        'On b and n, even UDP gains less than that from fewer ACKs here (tack-ideal). The paper’s channel was crowded, where ACKs collide more.',
    },
    {
      claim: 'It saves at least nine ACKs in ten',
      paper: '90.5 to 99.8% fewer',
      judge: ({ column }) => ({
        ours: span(column('ACKs saved, %'), '% fewer', 1),
        agrees: Math.min(...column('ACKs saved, %')) >= 90,
      }),
      cause: 'On 802.11b, Eq. 4 gives 50 TACKs a second at 80 ms. The paper’s figure needs an RTT near 170 ms.',
    },
  ],
};

const contention: Experiment = {
  name: 'tack-contention',
  title: 'ACKs contend with data',
  source: 'TACK, Fig. 3 and 13b',
  setup:
    'UDP on 802.11n that never slows down, answered in a fixed pattern. The paper’s Fig. 3 offered 100 Mbit/s; this fills the link.',
  terms: ['every:L'],
  rowTitle: 'ACKs',
  rows: {
    ...each(COUNTS, (packets) => [`every:${packets}`, { udp: ideal('n', { kind: 'every', packets }) }]),
    TACK: { udp: ideal('n', TACK_PATTERN) },
    none: { udp: ideal('n', { kind: 'none' }) },
  },
  quick: ['every:1', 'TACK'],
  columns: [
    { title: 'Goodput, Mbit/s', decimals: 1, of: (read) => read('udp', 'goodput'), paper: { none: 210 } },
    { title: 'ACKs/s', decimals: 0, of: (read) => read('udp', 'acksPerSecond') },
  ],
  charts: [{ title: 'Goodput, Mbit/s', columns: ['Goodput, Mbit/s'] }],
  claims: [
    {
      claim: 'Frequent ACKs cost goodput, though they are few bytes',
      paper: 'A significant fall',
      judge({ cell }): Verdict {
        const cost = -gain(cell('every:1', 'Goodput, Mbit/s'), cell('none', 'Goodput, Mbit/s'));
        return { ours: `${cost.toFixed(0)}% less with an ACK for each packet`, agrees: cost > 10 };
      },
    },
    {
      claim: 'ACK throughput does not double from 4:1 to 2:1',
      paper: 'It fails to, through collisions',
      judge({ cell }): Verdict {
        const ratio = cell('every:2', 'ACKs/s') / cell('every:4', 'ACKs/s');
        return { ours: `${ratio.toFixed(2)}×`, agrees: ratio < 1.9 };
      },
      cause: 'Here many ACKs share one A-MPDU, so twice as many hardly take more turns on the air, and few are lost.',
    },
    {
      claim: 'TACK’s rate of ACKs comes close to no ACKs at all',
      paper: 'Close to UDP’s 210 Mbit/s',
      judge({ cell }): Verdict {
        const [tack, none] = [cell('TACK', 'Goodput, Mbit/s'), cell('none', 'Goodput, Mbit/s')];
        return { ours: `${tack.toFixed(0)} of UDP’s ${none.toFixed(0)} Mbit/s`, agrees: tack > 0.95 * none };
      },
    },
  ],
};

const idealGain: Experiment = {
  name: 'tack-ideal',
  title: 'The most that fewer ACKs could gain',
  source: 'TACK, Fig. 11 and 13a',
  setup: 'UDP that never slows down, answered as TCP would, as TACK would at 80 ms, and not at all.',
  terms: ['Gain'],
  rowTitle: 'Link',
  rows: each(PHYS, (phy) => [
    phy,
    {
      tcp: ideal(phy, { kind: 'every', packets: 2 }),
      tack: ideal(phy, TACK_PATTERN),
      none: ideal(phy, { kind: 'none' }),
    },
  ]),
  quick: ['b', 'n'],
  columns: [
    {
      title: 'UDP, Mbit/s',
      decimals: 1,
      of: (read) => read('none', 'goodput'),
      paper: { b: 7, g: 26, n: 210, ac: 590 },
    },
    { title: 'Gain, Mbit/s', decimals: 1, of: (read) => read('tack', 'goodput') - read('tcp', 'goodput') },
    { title: 'Gain, %', decimals: 1, of: (read) => gain(read('tack', 'goodput'), read('tcp', 'goodput')) },
  ],
  charts: [
    { title: 'Goodput gained by TACK’s pattern, Mbit/s', columns: ['Gain, Mbit/s'] },
    { title: 'UDP with no ACKs, Mbit/s', columns: ['UDP, Mbit/s'] },
  ],
  claims: [
    {
      claim: 'The faster the link, the more there is to gain',
      paper: 'Rises from b to ac',
      judge: ({ column }) => ({
        ours: `${span(column('Gain, Mbit/s'), ' Mbit/s', 1)}, or ${span(column('Gain, %'), '%')}`,
        agrees: rises(column('Gain, Mbit/s')),
      }),
    },
  ],
};

const thinning: Experiment = {
  name: 'tack-thinning',
  title: 'Thinning TCP’s ACKs, against TACK',
  source: 'TACK, Fig. 14b',
  setup:
    'Goodput in Mbit/s, of BBR on 802.11n at 80 ms, with no loss and with 0.1%. Ideal is UDP under the same pattern of ACKs.',
  terms: ['every:L'],
  rowTitle: 'ACKs',
  rows: each([...COUNTS, 0], (packets) => {
    const arm = packets ? `every:${packets}/bbr` : 'tack-paper';
    const pattern: AckPattern = packets ? { kind: 'every', packets } : TACK_PATTERN;
    const trials = { ideal: ideal('n', pattern), clean: bulk('n', 80, arm), lossy: bulk('n,loss=0.1%', 80, arm) };
    return [packets ? `every:${packets}` : 'TACK', trials];
  }),
  quick: ['every:16'],
  columns: [
    { title: 'Ideal', decimals: 1, of: (read) => read('ideal', 'goodput') },
    { title: 'No loss', decimals: 1, of: (read) => read('clean', 'goodput') },
    { title: '0.1% loss', decimals: 1, of: (read) => read('lossy', 'goodput') },
    { title: 'ACKs per 100 packets at 0.1%', decimals: 1, of: (read) => 100 * read('lossy', 'acksPerPacket') },
  ],
  charts: [{ title: 'Goodput, Mbit/s', columns: ['Ideal', 'No loss', '0.1% loss'] }],
  claims: [
    {
      claim: 'Thinned TCP falls short of its ideal, and TACK does not',
      paper: 'TCP departs from the ideal trend; TACK comes close',
      judge({ cell }): Verdict {
        const [tcp = 0, tack = 0] = ['every:16', 'TACK'].map(
          (row) => (100 * cell(row, '0.1% loss')) / cell(row, 'Ideal'),
        );
        return {
          ours: `At 0.1% loss, every:16 has ${tcp.toFixed(0)}% of its ideal, and TACK ${tack.toFixed(0)}%`,
          agrees: tack > tcp,
        };
      },
    },
  ],
};

const FREQUENCY_ROWS = PHYS.flatMap((phy) => [10, 80, 200].map((rtt) => ({ phy, rtt, label: `${phy}, ${rtt} ms` })));
/** Fig. 11's PHY rates in 1500-byte packets a second, on which the paper works Eq. 3 and 4. */
const PACKET_RATES: Record<string, number> = { b: 11e6 / 12e3, g: 54e6 / 12e3, n: 300e6 / 12e3, ac: 866.7e6 / 12e3 };

const frequency: Experiment = {
  name: 'tack-frequency',
  title: 'ACKs a second, by link and RTT',
  source: 'TACK, Fig. 12',
  setup: 'Measured on bulk flows. The paper’s figure is computed, so its column here is Eq. 3 and 4 at the PHY rate.',
  terms: ['Times fewer'],
  rowTitle: 'Link, RTT',
  rows: each(FREQUENCY_ROWS, ({ phy, rtt, label }) => [
    label,
    // Delayed ACKs follow the packets, whatever the RTT.
    { tcp: bulk(phy, 80, TCP), tack: bulk(phy, rtt, 'tack-paper') },
  ]),
  quick: ['b, 10 ms', 'g, 80 ms'],
  columns: [
    {
      title: 'Delayed ACKs',
      decimals: 0,
      of: (read) => read('tcp', 'acksPerSecond'),
      paper: each(FREQUENCY_ROWS, ({ phy, label }) => [label, (PACKET_RATES[phy] ?? 0) / 2]),
    },
    {
      title: 'TACKs',
      decimals: 0,
      of: (read) => read('tack', 'acksPerSecond'),
      paper: each(FREQUENCY_ROWS, ({ phy, rtt, label }) => [label, Math.min((PACKET_RATES[phy] ?? 0) / 2, 4000 / rtt)]),
    },
    { title: 'Times fewer', decimals: 1, of: (read) => read('tcp', 'acksPerSecond') / read('tack', 'acksPerSecond') },
  ],
  charts: [{ title: 'TACKs a second', columns: ['TACKs'] }],
  claims: [
    {
      claim: 'TACK saves nothing on b at 10 ms, and orders of magnitude on ac',
      paper: '1× on b; on ac, two orders at 10 ms and three at 80',
      judge({ cell }): Verdict {
        const [b = 0, near = 0, far = 0] = ['b, 10 ms', 'ac, 10 ms', 'ac, 80 ms'].map((row) =>
          cell(row, 'Times fewer'),
        );
        return {
          ours: `${b.toFixed(1)}× on b; on ac, ${near.toFixed(0)}× and ${far.toFixed(0)}×`,
          agrees: [b, near, far].map((ratio) => Math.round(Math.log10(ratio))).join() === '0,2,3',
        };
      },
    },
  ],
};

export const TACK_GOODPUT: Experiment[] = [goodput, contention, frequency, idealGain, thinning];
