// The Smartacking paper's configurations (4.2).
import type { Hops } from '../virtual/network.ts';
import { type Claim, type Column, type Experiment, each, span, type Table, type Verdict } from './experiment.ts';
import type { Term } from './terms.ts';
import type { TrialSpec } from './trial.ts';

const ARMS = {
  NewReno: 'delayed-200/newreno',
  AckEvery: 'every:1/newreno',
  ABC: 'delayed-200/newreno-abc',
  ACC: 'acc/newreno-abc',
  Smart: 'smartacking',
  'Smart, paced': 'smartacking/newreno:paced',
  Extended: 'smartacking-extended',
};
const NAMES = Object.keys(ARMS);
const ARM_TERMS: Term[] = ['NewReno', 'AckEvery', 'ABC', 'ACC', 'Smart', 'Extended'];
const EDGE = 'wire,rate=10,delay=5';
const SETUP = 'Each flow sends 10,000 packets of 1000 bytes, and an ACK is 40. A bottleneck queues half a BDP.';
const SACK =
  'Our NewReno has SACK and starts with ten segments, so it is spared the stalls and timeouts that Smartacking saves the paper’s.';

function bottleneck(mbps: number, delay: number, rtt: number): string {
  return `wire,rate=${mbps},delay=${delay},queue=${Math.ceil((mbps * rtt) / 16)}`;
}

/** The flows start 100 ms apart. */
function trials(links: string[], routes: Hops[], arms: Record<string, string> = ARMS): Record<string, TrialSpec> {
  const flows = routes.map((route, at) => ({ route, startAt: 100 * at }));
  return each(Object.entries(arms), ([name, arm]) => [name, { kind: 'files', links, flows, arm, segments: 10_000 }]);
}

function completion(names = NAMES): Column[] {
  return [
    { title: 'NewReno, s', decimals: 1, of: (read) => read('NewReno', 'completion') },
    ...names.slice(1).map(
      (title): Column => ({
        title,
        decimals: 0,
        of: (read) => (100 * read(title, 'completion')) / read('NewReno', 'completion'),
      }),
    ),
  ];
}

function beats({ column }: Table, arm: string, other: string): boolean {
  return column(arm).every((value, at) => value < (column(other)[at] ?? 0));
}

function againstByteCounting(claim: string): Claim {
  const judge = (table: Table): Verdict => ({
    ours: `${span(table.column('Smart, paced'), '%')} of NewReno’s time, against ABC’s ${span(table.column('ABC'), '%')}`,
    agrees: beats(table, 'Smart, paced', 'ABC'),
  });
  return { claim, paper: 'Consistently, with pacing', judge, cause: SACK };
}

const RELATIVE = 'Completion time, % of NewReno’s';

const single: Experiment = {
  name: 'smartacking-1-0',
  title: 'One flow on a symmetric path',
  source: 'Smartacking, Fig. 8 and 9',
  setup: `50 ms each way. ${SETUP} All but the first column are completion times in percent of NewReno’s.`,
  terms: ARM_TERMS,
  rowTitle: 'Mbit/s',
  rows: each([1, 3, 5, 7, 9], (mbps) => [
    String(mbps),
    trials(['wire,delay=5', bottleneck(mbps, 40, 100), 'wire,delay=5'], [[1, 2, 3]]),
  ]),
  quick: ['5'],
  columns: completion(),
  charts: [{ title: RELATIVE, columns: NAMES.slice(1), paper: { value: 80, label: 'Smartacking at best' } }],
  claims: [
    {
      claim: 'Smartacking shortens a lone transfer at every capacity',
      paper: 'Down to 80% of NewReno’s time',
      judge: ({ column }) => ({
        ours: `${span(column('Smart'), '%')} of NewReno’s time`,
        agrees: Math.max(...column('Smart')) < 100,
      }),
      cause: SACK,
    },
    againstByteCounting('Smartacking gains more than byte counting does'),
  ],
};

const twoWay: Experiment = {
  name: 'smartacking-2-2',
  title: 'Two flows each way',
  source: 'Smartacking, Fig. 5 and 9',
  setup: `A dumbbell with 10 Mbit/s edges and a 60 ms round trip. ${SETUP} All but the first column are mean completion times in percent of NewReno’s.`,
  terms: ARM_TERMS,
  rowTitle: 'Mbit/s',
  rows: each([4, 8, 20], (mbps) => [
    String(mbps),
    trials(
      [bottleneck(mbps, 20, 60), ...Array<string>(8).fill(EDGE)],
      [0, 1, 2, 3].map((flow) => [2 + 2 * flow, flow % 2 ? -1 : 1, 3 + 2 * flow]),
    ),
  ]),
  quick: ['8'],
  seeds: 2,
  columns: completion(),
  // Fig. 5: 68% of the file sent where NewReno has sent 49%.
  charts: [
    { title: RELATIVE, columns: NAMES.slice(1), paper: { value: (100 * 49) / 68, label: 'Smartacking at 20 Mbit/s' } },
  ],
  claims: [
    {
      claim: 'Smartacking is faster with traffic both ways, at 20 Mbit/s',
      paper: '39% more sent in the same time',
      judge({ cell }): Verdict {
        const more = 10_000 / cell('20', 'Smart') - 100;
        return { ours: `${Math.abs(more).toFixed(0)}% ${more < 0 ? 'slower' : 'faster'}`, agrees: more >= 20 };
      },
      cause: SACK,
    },
    againstByteCounting('Smartacking gains more than byte counting does, with traffic both ways'),
  ],
};

const ASYMMETRIC_ARMS = { ...ARMS, 'Fixed RTT': 'smartacking-fixed-rtt' };

const asymmetric: Experiment = {
  name: 'smartacking-asymmetric',
  title: 'A thin way back',
  source: 'Smartacking, Fig. 13',
  setup: `10 Mbit/s and 5 ms there, 50 ms back. ${SETUP} The way back queues ten packets, which is our choice. All but the first column are completion times in percent of NewReno’s.`,
  terms: [...ARM_TERMS, 'Fixed RTT'],
  rowTitle: 'Back, kbit/s',
  rows: each([5, 10, 20, 30], (kbps) => {
    const middle = `${bottleneck(10, 5, 59)},backrate=${kbps / 1000},backdelay=50,backqueue=10`;
    return [
      String(kbps),
      trials(['wire,rate=10,delay=1', middle, 'wire,rate=10,delay=1'], [[1, 2, 3]], ASYMMETRIC_ARMS),
    ];
  }),
  quick: ['20'],
  columns: completion(Object.keys(ASYMMETRIC_ARMS)),
  charts: [
    {
      title: RELATIVE,
      columns: Object.keys(ASYMMETRIC_ARMS).slice(1),
      paper: { value: 100, label: 'ACC, and paced Smartacking, are under' },
    },
  ],
  claims: [
    {
      claim: 'ACC beats NewReno when the way back is thin',
      paper: 'From 5 to 30 kbit/s',
      judge: ({ column }) => ({
        ours: `${span(column('ACC'), '%')} of NewReno’s time`,
        agrees: Math.max(...column('ACC')) < 100,
      }),
    },
    ...['Smart, paced', 'Fixed RTT'].map((arm) => ({
      claim: `Smartacking with ${arm === 'Fixed RTT' ? 'a fixed RTT' : 'pacing'} beats ACC there`,
      paper: 'From 5 to 30 kbit/s',
      judge: (table: Table): Verdict => ({
        ours: `${span(table.column(arm), '%')} of NewReno’s time`,
        agrees: beats(table, arm, 'ACC'),
      }),
      cause: 'Our ACC counts bytes. Smartacking’s NewReno grows by the ACK, and few ACKs fit the way back.',
    })),
    {
      claim: 'Plain Smartacking loses to NewReno on the thinnest',
      paper: 'Under 20 kbit/s',
      judge({ cell }): Verdict {
        const times = ['5', '10'].map((row) => cell(row, 'Smart'));
        return { ours: `${span(times, '%')} of NewReno’s time`, agrees: Math.min(...times) > 100 };
      },
      cause: 'The paper blames an RTT swollen by queued ACKs. Our queue of ten drops them before that goes far.',
    },
  ],
};

const parkingLot: Experiment = {
  name: 'smartacking-parking-lot',
  title: 'Fairness in a parking lot',
  source: 'Smartacking, Fig. 17 and 18',
  setup: `Four flows cross the last one, two, three and three of three bottlenecks. Their 20 ms each is our choice. ${SETUP} The figures are Jain’s index of the completion times.`,
  terms: ARM_TERMS,
  rowTitle: 'Mbit/s',
  rows: each([2, 4, 8], (mbps) => [
    String(mbps),
    trials(
      [...Array<string>(3).fill(bottleneck(mbps, 20, 140)), ...Array<string>(8).fill(EDGE)],
      [[3], [2, 3], [1, 2, 3], [1, 2, 3]].map((shared, flow) => [4 + 2 * flow, ...shared, 5 + 2 * flow]),
    ),
  ]),
  quick: ['4'],
  seeds: 2,
  columns: [
    ...NAMES.map((title): Column => ({ title, decimals: 3, of: (read) => read(title, 'fairness') })),
    ...['NewReno', 'Smart'].map(
      (arm): Column => ({ title: `${arm}, s`, decimals: 1, of: (read) => read(arm, 'completion') }),
    ),
  ],
  charts: [{ title: 'Fairness', columns: NAMES }],
  claims: [
    {
      claim: 'Smartacking is fairer to flows with long RTTs',
      paper: 'At every capacity',
      judge: (table) => ({
        ours: `${span(table.column('Smart'), '', 2)}, against NewReno’s ${span(table.column('NewReno'), '', 2)}`,
        agrees: beats(table, 'NewReno', 'Smart'),
      }),
    },
  ],
};

export const SMARTACKING: Experiment[] = [single, twoWay, asymmetric, parkingLot];
