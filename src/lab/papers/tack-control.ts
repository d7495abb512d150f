// TACK's experiments on what makes up for fewer ACKs: loss repair, timing and rate control.
import { type Experiment, each, gain, span, type Verdict } from './experiment.ts';
import type { TrialSpec } from './trial.ts';

function bulk(link: string, arm: string, seconds = 20): TrialSpec {
  return { kind: 'bulk', links: [link], arm, seconds };
}

const iack: Experiment = {
  name: 'tack-iack',
  title: 'IACKs shorten the wait behind a loss',
  source: 'TACK, Fig. 6a',
  setup:
    'The data held behind gaps at the receiver, on average. The paper draws loss up to 3% and RTT up to 200 ms at random; this is a grid, on a 20 Mbit/s wire.',
  terms: ['IACK'],
  rowTitle: 'Loss, RTT',
  rows: each(
    [0.5, 1.5, 3].flatMap((loss) => [10, 80, 200].map((rtt) => ({ loss, rtt }))),
    ({ loss, rtt }) => {
      const link = `wire,rate=20,delay=${rtt / 2},loss=${loss}%`;
      return [`${loss}%, ${rtt} ms`, { with: bulk(link, 'tack-instant-iack'), without: bulk(link, 'tack-no-iack') }];
    },
  ),
  quick: ['1.5%, 80 ms'],
  columns: [
    { title: 'With IACKs', decimals: 1, of: (read) => read('with', 'blockedKb') },
    { title: 'Without', decimals: 1, of: (read) => read('without', 'blockedKb') },
    { title: 'Saved, %', decimals: 0, of: (read) => -gain(read('with', 'blockedKb'), read('without', 'blockedKb')) },
  ],
  charts: [{ title: 'Data blocked at the receiver, kB', columns: ['With IACKs', 'Without'] }],
  claims: [
    {
      claim: 'IACKs cut the data blocked at the receiver',
      paper: 'Significantly less',
      judge: ({ column }) => ({
        ours: span(column('Saved, %'), '% less'),
        agrees: Math.min(...column('Saved, %')) >= 10,
      }),
      cause:
        'A repair takes a round trip either way, and an IACK saves at most the quarter of one between TACKs. Ours also come no closer together than that.',
    },
  ],
};

const RICH_MBPS = 50;
const RICH_ARMS = { Rich: 'tack-paper', Poor: 'tack-poor', 'TCP BBR': 'every:2/bbr' };

const rich: Experiment = {
  name: 'tack-rich',
  title: 'Rich TACKs against poor ones, as ACKs are lost',
  source: 'TACK, Fig. 6b',
  setup: `The share of the link used, at 200 ms with 1% of the data lost. The wire’s ${RICH_MBPS} Mbit/s is our choice.`,
  terms: ['Rich', 'Poor'],
  rowTitle: 'ACK loss',
  rows: each([0.2, 1, 5, 10], (loss) => [
    `${loss}%`,
    each(Object.entries(RICH_ARMS), ([name, arm]) => [
      name,
      bulk(`wire,rate=${RICH_MBPS},delay=100,loss=1%,ackloss=${loss}%`, arm),
    ]),
  ]),
  quick: ['10%'],
  columns: Object.keys(RICH_ARMS).map((title) => ({
    title,
    decimals: 1,
    of: (read) => (100 * read(title, 'goodput')) / RICH_MBPS,
  })),
  charts: [{ title: 'The link used, %', columns: Object.keys(RICH_ARMS) }],
  claims: [
    {
      claim: 'Rich TACKs hold their goodput under ACK loss, and poor ones do not',
      paper: 'Rich barely falls at 10%; poor declines',
      judge({ cell }): Verdict {
        const [kept = 0, poor = 0] = ['Rich', 'Poor'].map((arm) => (100 * cell('10%', arm)) / cell('0.2%', arm));
        return {
          ours: `At 10%, rich keeps ${kept.toFixed(0)}% and poor ${poor.toFixed(0)}%`,
          agrees: kept > 95 && poor < kept - 5,
        };
      },
      cause: 'Our IACKs are repeated once, so few losses are left for a poor TACK to report.',
    },
  ],
};

const timing: Experiment = {
  name: 'tack-rtt',
  title: 'The bias in RTTmin',
  source: 'TACK, Fig. 7a',
  setup:
    'A bulk flow with 100 ms of delay. Plain sampling times the last packet of each TACK; TACK’s own times the quickest.',
  terms: ['Bias'],
  rowTitle: 'Link',
  rows: each(['g', 'n', 'n,stations=2'], (link) => [
    link,
    {
      own: bulk(`${link},delay=50,queue=2000`, 'tack-paper', 16),
      plain: bulk(`${link},delay=50,queue=2000`, 'tack-plain-rtt', 16),
    },
  ]),
  quick: ['g'],
  columns: [
    { title: 'TACK’s, ms', decimals: 1, of: (read) => read('own', 'rttMin') },
    { title: 'Plain, ms', decimals: 1, of: (read) => read('plain', 'rttMin') },
    {
      title: 'Bias, %',
      decimals: 1,
      of: (read) => gain(read('plain', 'rttMin'), read('own', 'rttMin')),
      paper: { g: [8, 18], n: [8, 18], 'n,stations=2': [8, 18] },
    },
  ],
  charts: [{ title: 'Plain sampling’s RTTmin over TACK’s, %', columns: ['Bias, %'] }],
  claims: [
    {
      claim: 'One sample for each TACK overstates RTTmin',
      paper: '8 to 18%',
      judge: ({ column }) => ({ ours: span(column('Bias, %'), '%', 1), agrees: Math.max(...column('Bias, %')) >= 8 }),
      cause:
        'Our BBR drains its queue every few seconds, and the model has none of a real radio’s jitter, so some last packet is nearly always quick.',
    },
  ],
};

const PROJECTION_ARMS = { RTP: 'rtp', 'TCP CUBIC': 'every:2/cubic', 'TCP BBR': 'every:2/bbr', TACK: 'tack' };

const projection: Experiment = {
  name: 'tack-projection',
  title: 'A 30-minute projection',
  source: 'TACK, Fig. 16',
  setup:
    'The paper gives neither link nor bitrate. This is 25 Mbit/s, which lies between TCP’s goodput and UDP’s, on 802.11g with 0.001% loss, and a 100 ms buffer. The frames are modelled.',
  terms: ['Rebuffering', 'Macroblocking'],
  rowTitle: 'Transport',
  rows: each(Object.entries(PROJECTION_ARMS), ([name, arm]) => [
    name,
    { video: { kind: 'projection', links: ['g,loss=0.001%'], arm, mbps: 25, buffer: 100, seconds: 1800 } },
  ]),
  quick: Object.keys(PROJECTION_ARMS),
  columns: [
    {
      title: 'Rebuffering, %',
      decimals: 1,
      of: (read) => read('video', 'rebuffering'),
      paper: { RTP: [5, 15], 'TCP CUBIC': [50, 90], 'TCP BBR': [30, 58], TACK: [3, 10] },
    },
    { title: 'Stalls', decimals: 0, of: (read) => read('video', 'stalls') },
    {
      title: 'Macroblocking',
      decimals: 0,
      of: (read) => read('video', 'macroblocking'),
      paper: { RTP: [5, 6], 'TCP CUBIC': 0, 'TCP BBR': 0, TACK: 0 },
    },
    {
      title: 'ACKs, power of ten',
      decimals: 0,
      of: (read) => Math.floor(Math.log10(Math.max(1, read('video', 'acks')))),
      paper: { RTP: 0, 'TCP CUBIC': 6, 'TCP BBR': 6, TACK: 4 },
    },
  ],
  charts: [
    { title: 'Rebuffering, %', columns: ['Rebuffering, %'] },
    { title: 'Runs of macroblocking', columns: ['Macroblocking'] },
  ],
  claims: [
    {
      claim: 'TACK rebuffers less than TCP',
      paper: 'TACK 3 to 10, BBR 30 to 58, CUBIC 50 to 90',
      judge({ cell }): Verdict {
        const [tack = 0, bbr = 0, cubic = 0] = ['TACK', 'TCP BBR', 'TCP CUBIC'].map((row) =>
          cell(row, 'Rebuffering, %'),
        );
        return {
          ours: `TACK ${tack.toFixed(1)}%, BBR ${bbr.toFixed(1)}%, CUBIC ${cubic.toFixed(1)}%`,
          agrees: tack < Math.min(bbr, cubic),
        };
      },
    },
    {
      claim: 'TCP rebuffers for a third of the time or more',
      paper: 'Over 30%',
      judge({ cell }): Verdict {
        const shares = ['TCP BBR', 'TCP CUBIC'].map((row) => cell(row, 'Rebuffering, %'));
        return { ours: span(shares, '%', 1), agrees: Math.min(...shares) >= 30 };
      },
      cause:
        'The share is how far the bitrate is above TCP’s goodput. The paper’s phones had real interference, at a bitrate that it does not give.',
    },
    {
      claim: 'Only RTP shows macroblocking',
      paper: '5 to 6 times, and 0 for the rest',
      judge({ cell, column }): Verdict {
        const rest = column('Macroblocking').slice(1);
        const rtp = cell('RTP', 'Macroblocking');
        return { ours: `${rtp} times, and ${span(rest)} for the rest`, agrees: rtp > 0 && Math.max(...rest) === 0 };
      },
    },
    {
      claim: 'TACK sends a hundredth of TCP’s ACKs',
      paper: '10^4 against 10^6',
      judge({ cell }): Verdict {
        const [tack, tcp] = ['TACK', 'TCP BBR'].map((row) => cell(row, 'ACKs, power of ten'));
        return { ours: `10^${tack} against 10^${tcp}`, agrees: tack === 4 && tcp === 6 };
      },
    },
  ],
};

const convergence: Experiment = {
  name: 'tack-convergence',
  title: 'Convergence after a change of bandwidth',
  source: 'TACK, VII-D',
  setup:
    '10 Mbit/s at 40 ms doubles after 20 s, and halves after 40. The time until the estimate is within 5% of the link.',
  rowTitle: 'Transport',
  rows: each(Object.entries({ 'TCP BBR': 'every:2/bbr', TACK: 'tack-paper' }), ([name, arm]) => [
    name,
    { step: { kind: 'step', arm, mbps: 10, rtt: 40, seconds: 20 } },
  ]),
  quick: ['TCP BBR', 'TACK'],
  seeds: 5,
  columns: [
    { title: 'Doubled, ms', decimals: 0, of: (read) => read('step', 'rise'), paper: { 'TCP BBR': 960, TACK: 480 } },
    { title: 'Halved, ms', decimals: 0, of: (read) => read('step', 'fall'), paper: { 'TCP BBR': 1600, TACK: 800 } },
  ],
  charts: [{ title: 'Time to converge, ms', columns: ['Doubled, ms', 'Halved, ms'] }],
  claims: Object.entries({ Doubled: '480 against 960 ms', Halved: '800 against 1600 ms' }).map(([change, paper]) => ({
    claim: `TACK converges in half of TCP BBR’s time when the bandwidth is ${change.toLowerCase()}`,
    paper,
    judge({ cell }): Verdict {
      const [tack = 0, tcp = 0] = ['TACK', 'TCP BBR'].map((row) => cell(row, `${change}, ms`));
      return { ours: `${tack.toFixed(0)} against ${tcp.toFixed(0)} ms`, agrees: tack <= 0.6 * tcp };
    },
    cause: 'The paper counts three whole cycles. Both of ours keep probing for as long as the estimate grows.',
  })),
};

export const TACK_CONTROL: Experiment[] = [iack, rich, timing, projection, convergence];
