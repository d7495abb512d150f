import type { Millis } from '../../base/units.ts';
import type { RateSample } from '../wire/feedback-frames.ts';
import { BASE_PACKET_BYTES } from '../wire/packet.ts';

/** An A-MPDU lasts up to 5.4 ms and lands all at once, so a shorter sample reads far too high. */
const LEAST_SPAN: Millis = 8;
/** A shorter train measures the wait for the air as much as its rate, so it shows only the least that the link can do. */
const LEAST_TRAIN_BYTES = 8000;
/** Trains are added up until they have kept the link busy this long. */
const LEAST_TRAIN_TIME: Millis = 3;

/** A peer chooses the interval, and could otherwise have every TACK remembered. */
const MAX_MARKS = 1024;

/** The running totals at one packet. `sentAt` is on the sender's clock. */
interface Mark {
  bytes: number;
  trains: number;
  arrivedAt: Millis;
  sentAt: Millis;
}

/** Measures the delivery rate at the receiver: over two TACK intervals (TACK VI-D), and within packet trains. */
export class RateMeter {
  #now: Mark = { bytes: 0, trains: 0, arrivedAt: Number.NEGATIVE_INFINITY, sentAt: Number.NEGATIVE_INFINITY };
  /** One for each recent TACK. A TACK's timer fires between aggregates, so samples hold whole ones. */
  readonly #marks: Mark[] = [];
  #train: Mark | undefined;
  #trains = { bytes: 0, time: 0 };
  #shortTrains = { bytes: 0, time: 0 };

  /** `earliestAt`: when the packet would have arrived on an empty path. */
  onData(bytes: number, trainStart: boolean, sentAt: Millis, earliestAt: Millis, now: Millis): void {
    const totals = this.#now;
    if (trainStart) {
      this.endTrain();
      // Timed from when its first bit could have come, a train that lands as one aggregate still has a length.
      this.#train = { ...totals, arrivedAt: Math.max(earliestAt, totals.arrivedAt), sentAt };
      // The least delay may be of a packet as large as this one, whose own time on the link is then not counted.
      if (earliestAt > totals.arrivedAt) this.#train.bytes += bytes;
    }
    totals.bytes += bytes;
    totals.arrivedAt = now;
    totals.sentAt = Math.max(totals.sentAt, sentAt);
    if (this.#marks.length === 0) this.#marks.push({ ...totals });
  }

  endTrain(): void {
    const start = this.#train;
    this.#train = undefined;
    this.#now.trains++;
    const bytes = start ? this.#now.bytes - start.bytes : 0;
    if (!start || bytes < BASE_PACKET_BYTES / 2) return;
    const sum = bytes >= LEAST_TRAIN_BYTES ? this.#trains : this.#shortTrains;
    sum.bytes += bytes;
    sum.time += this.#timeSince(start);
  }

  /** The sample for the TACK that is being sent. */
  sample(interval: Millis): RateSample | undefined {
    const marks = this.#marks;
    const totals = this.#now;
    const span = Math.max(LEAST_SPAN, 1.75 * interval);
    const reaches = (mark: Mark | undefined): boolean => !!mark && totals.arrivedAt - mark.arrivedAt >= span;
    while (reaches(marks[1]) || marks.length > MAX_MARKS) marks.shift();
    const from = marks[0];
    const fresh = totals.bytes > (marks.at(-1)?.bytes ?? 0);
    if (fresh) marks.push({ ...totals });

    const rate = fresh && from && reaches(from) ? (totals.bytes - from.bytes) / this.#timeSince(from) : 0;
    if (rate > 0 && from?.trains === totals.trains) {
      // A train this long has been sampled as it went.
      this.#train = undefined;
      return { kind: 'saturated', rate };
    }
    if (this.#trains.time >= LEAST_TRAIN_TIME) {
      const { bytes, time } = this.#trains;
      this.#trains = { bytes: 0, time: 0 };
      return { kind: 'train', rate: Math.max(rate, bytes / time) };
    }
    const { bytes, time } = this.#shortTrains;
    if (time < LEAST_TRAIN_TIME) return rate > 0 ? { kind: 'appLimited', rate } : undefined;
    this.#shortTrains = { bytes: 0, time: 0 };
    return { kind: 'appLimited', rate: Math.max(rate, bytes / time) };
  }

  /** Packets that arrive faster than they were sent were held up on the way, which says nothing of the rate. */
  #timeSince(mark: Mark): Millis {
    return Math.max(this.#now.arrivedAt - mark.arrivedAt, this.#now.sentAt - mark.sentAt);
  }
}
