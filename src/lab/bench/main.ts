// `npm run bench`: speeds as ratios to a peer measured in the same run, since machines differ and are noisy.
import { cpus } from 'node:os';
import { loopbackMbps } from './loopback.ts';

const ROUNDS = 3;
const LEAST_LOOPBACK_RATIO = 0.4;

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}; the median of ${ROUNDS} rounds.\n`);
const rounds: { dgram: number; tack: number }[] = [];
for (let round = 0; round < ROUNDS; round++)
  rounds.push({ dgram: await loopbackMbps('dgram'), tack: await loopbackMbps('tack') });
const ratio = median(rounds.map(({ dgram, tack }) => tack / dgram));
console.log('Loopback');
console.log(`  bare node:dgram  ${median(rounds.map(({ dgram }) => dgram)).toFixed(0)} Mbit/s`);
console.log(`  sealed stream    ${median(rounds.map(({ tack }) => tack)).toFixed(0)} Mbit/s`);
console.log(`  ratio            ${ratio.toFixed(2)} (at least ${LEAST_LOOPBACK_RATIO} wanted)`);
if (!(ratio >= LEAST_LOOPBACK_RATIO)) process.exitCode = 1;
