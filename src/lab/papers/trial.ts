// One run on the virtual clock, as plain data, and what it measures.
import { seededRandom } from '../../base/random.ts';
import { type Millis, toMbps } from '../../base/units.ts';
import { BASE_PACKET_BYTES, PACKET_OVERHEAD } from '../../transport/wire/packet.ts';
import { DATA_HEADER_BYTES } from '../../transport/wire/stream-frames.ts';
import { type AckPattern, measureAckCost } from '../ackemu.ts';
import { type Hops, VirtualNetwork } from '../virtual/network.ts';
import { parseHopSpec } from '../virtual/wire-spec.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import { startArm } from './arms.ts';
import { type ProjectionTrial, runProjection } from './projection.ts';

export type Figures = Record<string, number>;

interface Timed {
  links: string[];
  seconds: number;
}

/** Saturating UDP, answered in a pattern. */
interface IdealTrial extends Timed {
  kind: 'ideal';
  pattern: AckPattern;
}

/** One flow that always has data. Its first quarter is not measured. */
interface BulkTrial extends Timed {
  kind: 'bulk';
  arm: string;
}

/** One such flow, over a wire that doubles from `mbps` after `seconds`, and halves again as much later. */
interface StepTrial {
  kind: 'step';
  arm: string;
  mbps: number;
  rtt: Millis;
  seconds: number;
}

/** Flows that each send a file of so many segments, counted by the links at Smartacking's sizes. */
interface FilesTrial {
  kind: 'files';
  links: string[];
  flows: { route: Hops; startAt: Millis }[];
  arm: string;
  segments: number;
}

export type TrialSpec = IdealTrial | BulkTrial | StepTrial | FilesTrial | ProjectionTrial;

const SAMPLE_EVERY: Millis = 10;
const CHARGE = { data: 1000, ack: 40 } as const;
const SEGMENT_BYTES = BASE_PACKET_BYTES - PACKET_OVERHEAD - DATA_HEADER_BYTES;
/** Wires have nothing else random, and flows that start in step can lock each other out of a queue. */
const START_JITTER: Millis = 20;
const LONGEST_TRANSFER: Millis = 3_600_000;
/** An estimate this close to the link's rate has found it. */
const CONVERGED = 0.05;

function networkOf(links: string[], seed: number): VirtualNetwork {
  return new VirtualNetwork(links.map((text, at) => ({ ...parseHopSpec(text), seed: seed + 7919 * at })));
}

function runIdeal({ links: [link = ''], pattern, seconds }: IdealTrial, seed: number): Figures {
  const { goodputMbps, feedbackPerSecond } = measureAckCost({ ...parseLinkSpec(link), seed }, pattern, 1000 * seconds);
  return { goodput: goodputMbps, acksPerSecond: feedbackPerSecond };
}

function runBulk({ links, arm, seconds }: BulkTrial, seed: number): Figures {
  const network = networkOf(links, seed);
  const { flow, inbox } = startArm(network, arm);
  const [from, until] = [250 * seconds, 1000 * seconds];
  const totals = (): { bytes: number; acks: number; data: number; reverse: number } => {
    const { bytesReceived: bytes, packetsSent: acks } = flow.receiver.stats(network.now);
    return { bytes, acks, data: flow.sender.stats(network.now).dataPackets, reverse: flow.reverseBytes };
  };
  network.run(from);
  const before = totals();
  const sums = { blocked: 0, rttMin: 0, samples: 0 };
  for (let at = from + SAMPLE_EVERY; at <= until; at += SAMPLE_EVERY, sums.samples++) {
    network.run(at);
    sums.blocked += inbox.gaps.reduce((held, gap) => held - (gap.end - gap.start), inbox.highest - inbox.delivered);
    sums.rttMin += flow.sender.stats(at).rttMinMs;
  }
  const after = totals();
  const perMs = (key: keyof typeof after): number => (after[key] - before[key]) / (until - from);
  return {
    goodput: toMbps(perMs('bytes')),
    acksPerSecond: 1000 * perMs('acks'),
    acksPerPacket: perMs('acks') / perMs('data'),
    reverseKbps: 8 * perMs('reverse'),
    blockedKb: sums.blocked / sums.samples / 1000,
    rttMin: sums.rttMin / sums.samples,
  };
}

function runStep({ arm, mbps, rtt, seconds }: StepTrial, seed: number): Figures {
  const network = networkOf([`wire,rate=${2 * mbps},delay=${rtt / 2},fade=${2 * seconds}:${seconds}:0.5`], seed);
  const spell = 1000 * seconds;
  // The seed decides where in its cycle the controller meets the change.
  const { flow } = startArm(network, arm, { startAt: spell + (spell / 10) * seededRandom(seed)() });
  const timeUntil = (from: Millis, found: (estimate: number) => boolean): Millis => {
    network.run(from);
    let at = from;
    for (; at < from + spell && !found(flow.sender.stats(at).bandwidthMbps); at += SAMPLE_EVERY)
      network.run(at + SAMPLE_EVERY);
    return at - from;
  };
  return {
    rise: timeUntil(2 * spell, (estimate) => estimate >= 2 * mbps * (1 - CONVERGED)),
    fall: timeUntil(3 * spell, (estimate) => estimate <= mbps * (1 + CONVERGED)),
  };
}

function runFiles({ links, flows, arm, segments }: FilesTrial, seed: number): Figures {
  const [network, random] = [networkOf(links, seed), seededRandom(seed)];
  const file = Buffer.alloc(segments * SEGMENT_BYTES);
  const times: Millis[] = [];
  for (const { route, startAt: planned } of flows) {
    const startAt = planned + Math.floor(START_JITTER * random());
    const { flow } = startArm(network, arm, { route, startAt, charge: CHARGE });
    let done = false;
    flow.sender.write(file);
    flow.sender.end();
    flow.application = (now) => {
      flow.receiver.read();
      if (!done && flow.sender.writeFinished) {
        done = true;
        times.push(now - startAt);
      }
      return Number.POSITIVE_INFINITY;
    };
  }
  network.run(LONGEST_TRANSFER, () => times.length === flows.length);
  if (times.length < flows.length) throw new Error(`A transfer under ${arm} did not end within an hour.`);
  const sum = (of: (time: Millis) => number): number => times.reduce((total, time) => total + of(time), 0);
  const total = sum((time) => time);
  return { completion: total / times.length / 1000, fairness: total ** 2 / (times.length * sum((time) => time ** 2)) };
}

export function runTrial(trial: TrialSpec, seed: number): Figures {
  if (trial.kind === 'ideal') return runIdeal(trial, seed);
  if (trial.kind === 'bulk') return runBulk(trial, seed);
  if (trial.kind === 'step') return runStep(trial, seed);
  if (trial.kind === 'files') return runFiles(trial, seed);
  return runProjection(networkOf(trial.links, seed), trial);
}

/** The same trial, cut to a few seconds. */
export function shortened(trial: TrialSpec): TrialSpec {
  if (trial.kind === 'files') return { ...trial, segments: Math.ceil(trial.segments / 10) };
  return { ...trial, seconds: Math.min(12, Math.ceil(0.4 * trial.seconds)) };
}
