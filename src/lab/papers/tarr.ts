// The TARR draft measures nothing. These try what it expects of a higher R.
import { type Column, type Experiment, each, gain, type Verdict } from './experiment.ts';

const RATES = [1, 2, 4, 8, 16, 32, 64, 127];
const CONTROLLERS = { CUBIC: 'cubic', BBR: 'bbr' };

interface Setting extends Pick<Experiment, 'name' | 'title'> {
  link: string;
  inWords: string;
  /** Ends the claim's sentence. */
  where: string;
}

function againstRate({ name, title, link, inWords, where }: Setting): Experiment {
  const perController = (unit: string, decimals: number, of: (read: (figure: string) => number) => number): Column[] =>
    Object.keys(CONTROLLERS).map((cc) => ({
      title: `${cc}, ${unit}`,
      decimals,
      of: (read) => of((figure) => read(cc, figure)),
    }));
  return {
    name,
    title,
    source: 'TARR, 1 and 3.2',
    setup: `TARR, the TCP ACK Rate Request option, lets a sender ask for fewer ACKs. Its draft measures nothing, so every figure here is ours: one paced bulk flow on ${inWords} (${link}), at each R and under two congestion controllers.`,
    terms: ['R', 'CUBIC', 'BBR', 'Mbit/s', 'kbit/s sent back', 'packets an ACK'],
    rowTitle: 'R',
    quick: ['2', '16'],
    rows: each(RATES, (rate) => [
      String(rate),
      each(Object.entries(CONTROLLERS), ([label, cc]) => [
        label,
        { kind: 'bulk', links: [link], arm: `tarr:${rate}/${cc}`, seconds: 12 },
      ]),
    ]),
    columns: [
      ...perController('Mbit/s', 1, (read) => read('goodput')),
      ...perController('kbit/s sent back', 0, (read) => read('reverseKbps')),
      ...perController('packets an ACK', 1, (read) => 1 / read('acksPerPacket')),
    ],
    charts: [
      { title: 'Goodput at each R, Mbit/s', columns: ['CUBIC, Mbit/s', 'BBR, Mbit/s'] },
      { title: 'Data packets for each ACK, at each R', columns: ['CUBIC, packets an ACK', 'BBR, packets an ACK'] },
    ],
    claims: [
      {
        claim: `A higher R raises goodput ${where}`,
        paper: 'A significant gain; no figure',
        judge({ cell }): Verdict {
          const [more = 0, back = 0] = ['Mbit/s', 'kbit/s sent back'].map((unit) =>
            gain(cell('16', `BBR, ${unit}`), cell('2', `BBR, ${unit}`)),
          );
          return {
            ours: `With BBR, R = 16 has ${more.toFixed(0)}% more than R = 2, on ${(-back).toFixed(0)}% less traffic back`,
            agrees: more > 5,
          };
        },
      },
    ],
  };
}

export const TARR: Experiment[] = [
  againstRate({
    name: 'tarr-wifi',
    title: 'Goodput and ACKs against R, on Wi-Fi',
    link: 'g,delay=10',
    inWords: '802.11g with a 20 ms round trip',
    where: 'on Wi-Fi',
  }),
  againstRate({
    name: 'tarr-asymmetric',
    title: 'Goodput and ACKs against R, on an asymmetric link',
    link: 'wire,rate=50,backrate=0.25,delay=10,queue=200,backqueue=50',
    inWords: 'a wire of 50 Mbit/s out and 0.25 back, with a 20 ms round trip',
    where: 'where the way back is thin',
  }),
];
