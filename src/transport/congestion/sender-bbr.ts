import type { BytesPerMs, Millis } from '../../base/units.ts';
import { WindowedFilter } from '../../base/windowed-filter.ts';
import { BASE_PACKET_BYTES } from '../wire/packet.ts';
import type { CongestionController, CongestionSample } from './controller.ts';
import { INITIAL_SEGMENTS } from './loss-based.ts';

/** BBR v1's published constants, as Linux has them. */
const STARTUP_GAIN = 2.885;
const CYCLE = [1.25, 0.75, 1, 1, 1, 1, 1, 1] as const;
const WINDOW_GAIN = 2;
const FILTER_ROUNDS = 10;
const FLAT_ROUNDS = 3;
const PROBE_RTT = { every: 10_000, lasts: 200, segments: 4 } as const;
const RECOVERY_ROUNDS = 2;
const PACING_MARGIN = 0.99;
const MAX_AGGREGATION: Millis = 100;

/** BBR as TCP has it: on rates that the sender measures, with its eight-round cycle and ProbeRTT. */
export class SenderBbr implements CongestionController {
  #mode: 'startup' | 'drain' | 'probeBw' | 'probeRtt' = 'startup';
  #window = INITIAL_SEGMENTS * BASE_PACKET_BYTES;
  #packetBytes = BASE_PACKET_BYTES;
  #guess: BytesPerMs;
  #round = 0;
  #rttMin = { value: Number.POSITIVE_INFINITY, at: 0 };
  #plateau = { bandwidth: 0, rounds: 0 };
  #phase = { index: 0, at: 0 };
  #probe = { endsAt: Number.POSITIVE_INFINITY, round: Number.NEGATIVE_INFINITY };
  #epoch = { at: Number.NEGATIVE_INFINITY, acknowledged: 0 };
  /** The window to go back to after a loss or a timeout, and the round in which that came. */
  #recovery: { window: number; since: number } | undefined;
  readonly #filter = new WindowedFilter('max');
  readonly #aggregation = new WindowedFilter('max');

  constructor(rtt: Millis) {
    this.#guess = this.#window / Math.max(rtt, 1);
  }

  get bandwidth(): BytesPerMs {
    return this.#filter.best ?? this.#guess;
  }

  get window(): number {
    return this.#mode === 'probeRtt' ? Math.min(this.#window, PROBE_RTT.segments * this.#packetBytes) : this.#window;
  }

  get startingUp(): boolean {
    return this.#mode === 'startup';
  }

  pacingRate(): BytesPerMs {
    // Until the link has been filled, a low sample says more of the application than of the link.
    if (this.startingUp) return STARTUP_GAIN * Math.max(this.bandwidth, this.#guess);
    return PACING_MARGIN * this.#gain * this.bandwidth;
  }

  onFeedback(sample: CongestionSample, now: Millis): void {
    this.#packetBytes = sample.packetBytes;
    if (sample.roundEnded) this.#round++;
    this.#updateBandwidth(sample);
    this.#measureAggregation(sample, now);
    if (this.#mode === 'startup') this.#checkPlateau(sample);
    else if (this.#mode === 'probeBw') this.#advanceCycle(sample, now);
    if (this.#mode === 'drain' && sample.inFlight <= this.#flightFor(1)) this.#cruise(now);
    this.#updateRttMin(sample, now);
    this.#updateWindow(sample);
  }

  onTimeout(): void {
    this.#recovery = { window: Math.max(this.#window, this.#recovery?.window ?? 0), since: this.#round };
    this.#window = this.#packetBytes;
  }

  get #gain(): number {
    return this.#mode === 'drain' ? 1 / STARTUP_GAIN : this.#mode === 'probeBw' ? (CYCLE[this.#phase.index] ?? 1) : 1;
  }

  get #filled(): boolean {
    return this.#plateau.rounds >= FLAT_ROUNDS;
  }

  /** Some BDPs, and three bursts of a millisecond each, as Linux leaves for the ones in its own queues. */
  #flightFor(gain: number): number {
    const bdp = Number.isFinite(this.#rttMin.value) ? this.bandwidth * this.#rttMin.value : 0;
    return gain * bdp + 3 * Math.max(this.bandwidth, 2 * this.#packetBytes);
  }

  #updateBandwidth({ rate }: CongestionSample): void {
    const heldBack = rate?.kind === 'appLimited' || this.#mode === 'probeRtt' || this.#round <= this.#probe.round + 1;
    if (rate && (!heldBack || rate.rate >= (this.#filter.best ?? 0)))
      this.#filter.add(rate.rate, this.#round, FILTER_ROUNDS);
  }

  #checkPlateau({ roundEnded, rate }: CongestionSample): void {
    if (!roundEnded || rate?.kind !== 'saturated') return;
    if (this.bandwidth >= 1.25 * this.#plateau.bandwidth) this.#plateau = { bandwidth: this.bandwidth, rounds: 0 };
    else if (++this.#plateau.rounds >= FLAT_ROUNDS) this.#mode = 'drain';
  }

  /** Linux starts the cycle at random. Here the round count picks the place, so that a run repeats. */
  #cruise(now: Millis): void {
    this.#mode = 'probeBw';
    this.#phase = { index: (2 + (this.#round % (CYCLE.length - 1))) % CYCLE.length, at: now };
  }

  #advanceCycle({ inFlight, departed, newlyLost }: CongestionSample, now: Millis): void {
    const [gain, flight] = [this.#gain, inFlight + departed];
    const lasted = now - this.#phase.at > this.#rttMin.value;
    const probed = gain <= 1 || newlyLost > 0 || flight >= this.#flightFor(gain);
    if ((lasted && probed) || (gain < 1 && flight <= this.#flightFor(1)))
      this.#phase = { index: (this.#phase.index + 1) % CYCLE.length, at: now };
  }

  #updateRttMin({ rttMin, queueDelay, inFlight }: CongestionSample, now: Millis): void {
    const expired = Number.isFinite(this.#rttMin.value) && now - this.#rttMin.at > PROBE_RTT.every;
    if (expired || rttMin + queueDelay < this.#rttMin.value) this.#rttMin = { value: rttMin + queueDelay, at: now };
    if (expired && this.#mode !== 'probeRtt') {
      this.#mode = 'probeRtt';
      this.#probe.endsAt = Number.POSITIVE_INFINITY;
    }
    if (this.#mode !== 'probeRtt') return;
    if (this.#probe.endsAt === Number.POSITIVE_INFINITY) {
      if (inFlight <= this.window) this.#probe = { endsAt: now + PROBE_RTT.lasts, round: this.#round };
    } else if (now >= this.#probe.endsAt && this.#round > this.#probe.round) {
      this.#rttMin.at = now;
      this.#probe.round = this.#round;
      if (this.#filled) this.#cruise(now);
      else this.#mode = 'startup';
    }
  }

  /** How far ACKs run ahead of the link's rate: `extra_acked`. */
  #measureAggregation({ acknowledged }: CongestionSample, now: Millis): void {
    const expected = this.bandwidth * (now - this.#epoch.at);
    const behind = this.#epoch.acknowledged <= expected;
    if (behind) this.#epoch = { at: now, acknowledged: 0 };
    this.#epoch.acknowledged += acknowledged;
    const extra = this.#epoch.acknowledged - (behind ? 0 : expected);
    if (this.#mode !== 'probeRtt') this.#aggregation.add(Math.min(extra, this.#window), this.#round, FILTER_ROUNDS);
  }

  #updateWindow({ acknowledged, newlyLost, inFlight, packetBytes }: CongestionSample): void {
    // A recovery lasts until the last hole of its flight is repaired, which under steady loss is two rounds.
    if (this.#recovery && this.#round >= this.#recovery.since + RECOVERY_ROUNDS) {
      this.#window = Math.max(this.#window, this.#recovery.window);
      this.#recovery = undefined;
    } else if (newlyLost > 0 && !this.#recovery) {
      this.#recovery = { window: this.#window, since: this.#round };
      this.#window = 0;
    }
    // In its first round, a packet leaves only for each one that has arrived.
    if (this.#recovery?.since === this.#round) {
      this.#window = Math.max(this.#window - newlyLost * packetBytes, inFlight + acknowledged, packetBytes);
      return;
    }
    const aggregation = Math.min(this.#aggregation.best ?? 0, this.bandwidth * MAX_AGGREGATION);
    const probing = this.#gain > 1 ? 2 * packetBytes : 0;
    const target = this.#flightFor(this.#mode === 'probeBw' ? WINDOW_GAIN : STARTUP_GAIN) + probing;
    if (this.#mode === 'probeRtt') return;
    if (this.#filled) this.#window = Math.min(this.#window + acknowledged, target + aggregation);
    else if (this.#window < target) this.#window += acknowledged;
  }
}
