// The TARR draft measures nothing. These try what it expects of a higher R.
import { type Column, type Experiment, each, gain, type Verdict } from './experiment.ts';

const RATES = [1, 2, 4, 8, 16, 32, 64, 127];
const CONTROLLERS = { CUBIC: 'cubic', BBR: 'bbr' };

function againstRate(name: string, title: string, link: string, where: string): Experiment {
  const perController = (unit: string, decimals: number, of: (read: (figure: string) => number) => number): Column[] =>
    Object.keys(CONTROLLERS).map((cc) => ({
      title: `${cc}, ${unit}`,
      decimals,
      of: (read) => of((figure) => read(cc, figure)),
    }));
  const paper = each(RATES, (rate) => [String(rate), rate]);
  return {
    ...{ name, title, source: 'TARR, 1 and 3.2', rowTitle: 'R', quick: ['2', '16'] },
    setup: `One paced bulk flow on ${link}. R is capped by the window, and a loss brings an ACK for each packet until it is repaired.`,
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
      ...perController('packets an ACK', 1, (read) => 1 / read('acksPerPacket')).map((column) => ({
        ...column,
        paper,
      })),
    ],
    charts: [
      { title: 'Goodput, Mbit/s', columns: ['CUBIC, Mbit/s', 'BBR, Mbit/s'] },
      { title: 'Data packets for each ACK', columns: ['CUBIC, packets an ACK', 'BBR, packets an ACK'] },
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
  againstRate('tarr-wifi', 'Goodput and ACKs against R, on Wi-Fi', 'g,delay=10', 'on Wi-Fi'),
  againstRate(
    'tarr-asymmetric',
    'Goodput and ACKs against R, on an asymmetric link',
    'wire,rate=50,backrate=0.25,delay=10,queue=200,backqueue=50',
    'where the way back is thin',
  ),
];
