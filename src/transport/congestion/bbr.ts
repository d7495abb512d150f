import type { BytesPerMs, Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import { BASE_PACKET_BYTES } from '../wire/packet.ts';
import { AirWait } from './air-wait.ts';
import { BandwidthEstimate } from './bandwidth-estimate.ts';
import type { CongestionController, CongestionSample } from './controller.ts';
import { CrowdedChannel } from './crowded-channel.ts';
import { StandBack } from './stand-back.ts';

const INITIAL_WINDOW = 32 * BASE_PACKET_BYTES;
const LEAST_WINDOW = 8 * BASE_PACKET_BYTES;
/** The first guess at the rate is the initial window per RTT, but a LAN's RTT says nothing of its rate. */
const LEAST_GUESS_RTT: Millis = 10;

/** On a crowded channel the window sets the rate, and pacing need only keep up with a run of turns on the air. */
const GAIN = {
  startup: 2.885,
  drain: 0.5,
  up: 1.25,
  down: 0.75,
  refresh: 0.5,
  standBack: 0.25,
  cruise: 1,
  crowded: 3,
} as const;
/** A frame sent faster than the estimate shows how much more the link can take. Idle time drains it. */
const BURSTY_GAIN = 1.5;
/** Startup ends after this many rounds in which the rate grew by less than a quarter. */
const FLAT_ROUNDS = 3;

/** The phases are counted in steps: TACK intervals, but no shorter than an A-MPDU and its queueing. */
const LEAST_STEP: Millis = 5;
/** The paper's Miracast cycle (VII-D). */
const CYCLE_STEPS = 16;
const UP_STEPS = 2;
const MAX_DOWN_STEPS = 4;
/** The queue left standing, so that Wi-Fi has something to aggregate. */
const STANDING_QUEUE: Millis = 5;
const EMPTY_QUEUE: Millis = 0.5;
/**
 * In place of ProbeRTT, the flight is drained to half a BDP, for a few steps at most. A flow that began behind
 * another's queue takes that for part of the path, and would hog the link until it had seen the queue empty.
 */
const REFRESH = { every: 2000, rtts: 50, atLeastEvery: 9000, aboveRtt: 2 } as const;
/** A pacing burst and a packet, by which the flight is always overstated. */
const FLIGHT_GRAIN: Millis = 3;
/** Loss behind a queue this long is the queue overflowing, not the radio. */
const CONGESTED_QUEUE: Millis = 15;
/** The window then gives way, as CUBIC's does, to no less than this share, and grows back by this much a step: slowly while a queue stands. */
const YIELD = { by: 0.85, least: 0.5, regrowth: 0.002, regrowthWhenClear: 0.05 } as const;
/** Probing makes up for random loss as far as this; beyond it the loss is taken for congestion. */
const MAX_LOSS_OFFSET = 0.4;
/** The longest burst of ACKs that the window makes room for. */
const MAX_AGGREGATION: Millis = 100;
const SPACING_MEMORY: Millis = 500;
/** Timers and aggregates alone stretch the TACK interval by up to this. */
const LATE_FEEDBACK = 1.5;

/** BBR on delivery rates that the receiver measures (TACK VI-D). */
export class Bbr implements CongestionController {
  window = INITIAL_WINDOW;
  #estimate: BandwidthEstimate;
  readonly #standBack = new StandBack();
  readonly #airWait = new AirWait();
  #crowd: CrowdedChannel | undefined;
  #restraint = { gain: 1, until: Number.NEGATIVE_INFINITY };
  #phase: keyof typeof GAIN = 'startup';
  #phaseAt: Millis = 0;
  #cycle = { at: 0, bandwidth: 0 };
  #refreshed = { at: Number.NEGATIVE_INFINITY, rttMin: 0 };
  #yield = { share: 1, at: 0, cutAt: Number.NEGATIVE_INFINITY };
  #plateau = { bandwidth: 0, rounds: 0, checkedAt: Number.NEGATIVE_INFINITY };
  #loss = 0;
  #feedback = { at: 0, awaited: false, spacing: 0 };
  readonly #aggregation = new WindowedFilter('max');
  #epoch = { at: Number.NEGATIVE_INFINITY, departed: 0 };

  constructor(rtt: Millis) {
    this.#estimate = new BandwidthEstimate(INITIAL_WINDOW / Math.max(rtt, LEAST_GUESS_RTT));
  }

  get bandwidth(): BytesPerMs {
    return this.#crowd?.bandwidth ?? this.#estimate.value;
  }

  get airWait(): Millis | undefined {
    return this.#crowd && this.#airWait.mean;
  }

  get startingUp(): boolean {
    return this.#phase === 'startup';
  }

  pacingRate(bursty: boolean): BytesPerMs {
    const gain = bursty ? Math.max(BURSTY_GAIN, GAIN[this.#phase]) : GAIN[this.#phase];
    // Past 20% loss a gain of 1.25 delivers less than the estimate, which would then sink without end.
    const offset = gain > 1 ? 1 - Math.min(this.#loss, MAX_LOSS_OFFSET) : 1;
    return (this.bandwidth * gain) / offset;
  }

  onFeedback(sample: CongestionSample, now: Millis): void {
    const step = Math.max(sample.ackInterval, sample.rttMin / 4, LEAST_STEP, this.#measureSpacing(sample, now));
    this.#loss = sample.loss;
    this.#watchForCrowd(sample, now);
    if (this.#crowd) {
      this.#crowd.onFeedback(sample, this.#airWait.mean, now);
      this.window = this.#crowd.window + LEAST_WINDOW;
      return;
    }
    this.#updateEstimate(sample, step, now);
    this.#standBack.onFeedback(sample, now);
    if (this.#phase === 'startup') this.#checkPlateau(sample, step, now);
    else this.#advanceCycle(sample, step, now);
    this.#measureAggregation(sample, step, now);
    this.#yieldToLoss(sample, step, now);
    this.#updateWindow(sample, step);
  }

  /** The cycle reads delay as a queue and a low sample as a fade, so it is suspended while both are waits for the air. */
  #watchForCrowd(sample: CongestionSample, now: Millis): void {
    this.#airWait.onFeedback(sample, now);
    if (this.#airWait.crowded && !this.#crowd) {
      this.#crowd = new CrowdedChannel(this.bandwidth);
      this.#enter('crowded', now);
    } else if (!this.#airWait.crowded && this.#crowd) {
      this.#estimate = new BandwidthEstimate(this.bandwidth);
      this.#crowd = undefined;
      this.#enter('up', now);
    }
  }

  /** A flow that is holding back measures its own restraint. Taken for a fade, that would halve the rate again and again. */
  #updateEstimate(sample: CongestionSample, step: Millis, now: Millis): void {
    if (this.#phase === 'drain' || this.#phase === 'standBack')
      this.#restraint = { gain: GAIN[this.#phase], until: now + sample.rttMin + sample.queueDelay + 2 * step };
    this.#estimate.update(sample, step, now, now < this.#restraint.until ? this.#restraint.gain : 1);
  }

  /** On a busy channel a TACK waits its turn like any packet, and they come further apart than was asked. */
  #measureSpacing({ inFlight, ackInterval, rate }: CongestionSample, now: Millis): Millis {
    const { at, awaited, spacing } = this.#feedback;
    const gap = Math.min(now - at, MAX_AGGREGATION);
    // Long gaps count for more, since they take up more of the time. With no rate, no data came, and no TACK was due.
    const weight = awaited && rate ? gap / (gap + SPACING_MEMORY) : 0;
    this.#feedback = { at: now, awaited: inFlight > 0, spacing: spacing + weight * (gap - spacing) };
    return this.#feedback.spacing > LATE_FEEDBACK * ackInterval ? this.#feedback.spacing : 0;
  }

  #checkPlateau({ roundEnded, rate, queueDelay }: CongestionSample, step: Millis, now: Millis): void {
    // Three more rounds of this would only take the link from whoever else is on it.
    if (rate?.kind === 'saturated' && queueDelay > Math.max(CONGESTED_QUEUE, step)) this.#enter('drain', now);
    // A sample spans two steps, so a shorter round could not show the last round's growth.
    if (!roundEnded || !rate || rate.kind === 'appLimited' || now - this.#plateau.checkedAt < 2 * step) return;
    this.#plateau.checkedAt = now;
    if (this.bandwidth >= this.#plateau.bandwidth * 1.25) {
      this.#plateau.bandwidth = this.bandwidth;
      this.#plateau.rounds = 0;
    } else if (++this.#plateau.rounds >= FLAT_ROUNDS) {
      this.#enter('drain', now);
    }
  }

  #advanceCycle(sample: CongestionSample, step: Millis, now: Millis): void {
    // TACKs jitter around their interval: one that comes a little early still ends its step.
    const stepsSince = (at: Millis): number => (now - at) / step + 0.25;
    const queue = sample.inFlight / this.bandwidth - sample.rttMin;
    // Coarse timers send in lumps, which swell the flight even though the queue empties between them.
    const ranEmpty = sample.rttMin < step && sample.queueDelay < EMPTY_QUEUE;
    const drained = ranEmpty || queue <= STANDING_QUEUE;
    const grew = this.bandwidth > this.#cycle.bandwidth * 1.1 && sample.queueDelay < step;

    if (this.#phase === 'drain') {
      if (drained || stepsSince(this.#phaseAt) >= CYCLE_STEPS) this.#startCycle('cruise', sample, now);
    } else if (this.#phase === 'up') {
      if (stepsSince(this.#phaseAt) >= UP_STEPS) this.#enter(drained ? 'cruise' : 'down', now);
    } else if (this.#phase === 'down') {
      if (drained || stepsSince(this.#phaseAt) >= MAX_DOWN_STEPS) this.#enter('cruise', now);
    } else if (this.#phase === 'refresh') {
      if (queue <= FLIGHT_GRAIN - sample.rttMin / 2 || stepsSince(this.#phaseAt) >= MAX_DOWN_STEPS)
        this.#startCycle('up', sample, now);
    } else if (this.#phase === 'standBack') {
      if (this.#standBack.isOver(sample, step, now)) this.#startCycle('cruise', sample, now);
    } else if (grew || stepsSince(this.#cycle.at) >= CYCLE_STEPS) {
      this.#startCycle('up', sample, now);
    }
  }

  #startCycle(phase: 'up' | 'cruise', sample: CongestionSample, now: Millis): void {
    const { rttMin } = sample;
    const { at, rttMin: before } = this.#refreshed;
    const period = Math.min(Math.max(REFRESH.every, REFRESH.rtts * rttMin), REFRESH.atLeastEvery);
    // While RTTmin keeps falling, there is more of it to find.
    const due = now - at > period || rttMin < 0.8 * before;
    const refreshes = due && rttMin > REFRESH.aboveRtt && this.#phase !== 'refresh';
    if (refreshes) this.#refreshed = { at: now, rttMin };
    this.#cycle = { at: now, bandwidth: this.bandwidth };
    this.#enter(this.#standBack.begins(sample, now) ? 'standBack' : refreshes ? 'refresh' : phase, now);
  }

  #yieldToLoss({ newlyLost, queueDelay, rttMin }: CongestionSample, step: Millis, now: Millis): void {
    const state = this.#yield;
    const regrowth = queueDelay < STANDING_QUEUE ? YIELD.regrowthWhenClear : YIELD.regrowth;
    state.share = Math.min(1, state.share + (regrowth * (now - state.at)) / step);
    state.at = now;
    if (newlyLost === 0 || queueDelay < CONGESTED_QUEUE || now - state.cutAt < rttMin + queueDelay + step) return;
    state.share = Math.max(YIELD.least, state.share * YIELD.by);
    state.cutAt = now;
  }

  #enter(phase: keyof typeof GAIN, now: Millis): void {
    this.#phase = phase;
    this.#phaseAt = now;
  }

  /** How far acknowledgments run ahead of the link's rate: BBR's `extra_acked`. */
  #measureAggregation(sample: CongestionSample, step: Millis, now: Millis): void {
    if (this.#epoch.departed <= this.bandwidth * (now - this.#epoch.at)) this.#epoch = { at: now, departed: 0 };
    this.#epoch.departed += sample.departed;
    const extra = this.#epoch.departed - this.bandwidth * (now - this.#epoch.at);
    this.#aggregation.add(Math.min(extra, this.window), now, CYCLE_STEPS * step);
  }

  /** A BDP and an interval, and to spare enough for a probe, a lost TACK or aggregation. */
  #updateWindow(sample: CongestionSample, step: Millis): void {
    const { bandwidth } = this;
    const aggregation = Math.min(this.#aggregation.best ?? 0, bandwidth * MAX_AGGREGATION);
    const steady =
      bandwidth * (sample.rttMin + step) + Math.max(bandwidth * Math.max(sample.rttMin / 2, step), aggregation);
    const startup = Math.max(INITIAL_WINDOW, GAIN.startup * bandwidth * (sample.rttMin + step));
    // Flows that share a queue are held by their windows. A probe gains the smaller flow more, but only if it has room.
    const share = this.#yield.share * (this.#phase === 'up' ? GAIN.up : 1);
    const target = this.startingUp ? Math.max(steady, startup) : share * steady + LEAST_WINDOW;
    this.window = Math.min(target, this.window + sample.departed);
  }
}
