// TACK's experiment on a WLAN and a WAN together.
import { type Experiment, each, gain, type Read, span, type Table, type Verdict } from './experiment.ts';
import type { TrialSpec } from './trial.ts';

const CASES = [
  {
    label: 'g, 20 ms',
    phy: 'g',
    rtt: 20,
    wan: 100,
    loss: 0,
    tcp: 17.16,
    tack: 20.21,
    acks: [104_298 / 190_896, 24_356 / 222_561],
  },
  {
    label: 'g, 20 ms, 1%',
    phy: 'g',
    rtt: 20,
    wan: 100,
    loss: 1,
    tcp: 16.9,
    tack: 18.44,
    acks: [84_523 / 175_434, 26_068 / 213_161],
  },
  {
    label: 'n, 200 ms',
    phy: 'n',
    rtt: 200,
    wan: 500,
    loss: 0,
    tcp: 159.5,
    tack: 190.22,
    acks: [882_545 / 1_657_476, 2474 / 2_067_212],
  },
  {
    label: 'n, 200 ms, 1%',
    phy: 'n',
    rtt: 200,
    wan: 500,
    loss: 1,
    tcp: 156.39,
    tack: 185.73,
    acks: [897_361 / 1_767_197, 22_407 / 2_204_647],
  },
];

/** It agrees within ten points of the paper's highest. */
function gainIn({ cell }: Table, loss: number): Verdict {
  const gains = CASES.filter((one) => one.loss === loss).map(({ label }) => cell(label, 'Gain, %'));
  return { ours: span(gains, '% more'), agrees: Math.min(...gains) > 0 && Math.max(...gains) < 29 };
}

export const TACK_WAN: Experiment = {
  name: 'tack-wan',
  title: 'A WLAN and a WAN together',
  source: 'TACK, Fig. 17 and 18',
  setup: 'A wireless client sends to a wired server. The wire has the delay, and the loss in both directions.',
  terms: ['BBR', 'Mbit/s', 'Gain'],
  rowTitle: 'WLAN, RTT, loss',
  rows: each(CASES, ({ label, phy, rtt, wan, loss }) => {
    const links = [
      `${phy},queue=${Math.max(1000, 20 * rtt)}`,
      `wire,rate=${wan},delay=${rtt / 2},loss=${loss}%,ackloss=${loss}%`,
    ];
    const trial = (arm: string): TrialSpec => ({ kind: 'bulk', links, arm, seconds: 20 });
    return [label, { tcp: trial('every:2/bbr'), tack: trial('tack-paper') }];
  }),
  quick: ['g, 20 ms, 1%'],
  columns: [
    {
      title: 'BBR, Mbit/s',
      decimals: 1,
      of: (read) => read('tcp', 'goodput'),
      paper: each(CASES, ({ label, tcp }) => [label, tcp]),
    },
    {
      title: 'TACK, Mbit/s',
      decimals: 1,
      of: (read) => read('tack', 'goodput'),
      paper: each(CASES, ({ label, tack }) => [label, tack]),
    },
    {
      title: 'Gain, %',
      decimals: 1,
      of: (read) => gain(read('tack', 'goodput'), read('tcp', 'goodput')),
      paper: each(CASES, ({ label, tack, tcp }) => [label, gain(tack, tcp)]),
    },
    ...['tcp', 'tack'].map((arm, at) => ({
      title: `${at ? 'TACKs' : 'ACKs'} per 100 packets`,
      decimals: 2,
      of: (read: Read): number => 100 * read(arm, 'acksPerPacket'),
      paper: each(CASES, ({ label, acks }) => [label, 100 * (acks[at] ?? 0)]),
    })),
  ],
  charts: [
    { title: 'Goodput gained over TCP BBR, %', columns: ['Gain, %'] },
    { title: 'TACKs per 100 data packets', columns: ['TACKs per 100 packets'] },
  ],
  claims: [
    {
      claim: 'TACK beats TCP BBR over a WLAN and a WAN',
      paper: '18 to 19% more',
      judge: (table) => gainIn(table, 0),
    },
    {
      claim: 'The gain is no larger with 1% of the data and the ACKs lost',
      paper: '9 to 19% more',
      judge: (table) => gainIn(table, 1),
      cause:
        'Under loss our TCP answers every packet, as RFC 5681 says, where the paper’s Linux kept to one ACK in two. That costs it more air on 802.11g.',
    },
  ],
};
