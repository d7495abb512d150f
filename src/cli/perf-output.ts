// What `perf` prints and saves, as it runs and at its end.
import type { Millis } from '../base/units.ts';
import type { MeasuredResult, Reading } from '../lab/perf/measurement.ts';
import { RateSeries } from '../lab/perf/rate-series.ts';
import type { Trace } from '../lab/wifi/trace.ts';
import { TraceWriter } from '../lab/wifi/trace-writer.ts';
import { READING_INTERVAL } from '../protocol/perf.ts';
import { round } from '../protocol/summary.ts';
import { warn } from './errors.ts';
import { say } from './terminal.ts';

interface OutputOptions {
  duration: number;
  json?: boolean;
  saveTrace?: string;
}

export class PerfOutput {
  /** The goodput in each second so far, in Mbit/s. */
  readonly eachSecond: number[] = [];
  readonly #json: boolean;
  readonly #seconds: RateSeries;
  readonly #intervals: RateSeries;
  readonly #trace: TraceWriter | undefined;
  #latest = { rttMs: 0, retransmissions: 0 };
  #resentBefore = 0;

  private constructor(duration: Millis, json: boolean, trace: TraceWriter | undefined) {
    this.#json = json;
    this.#seconds = new RateSeries(1000, duration);
    this.#intervals = new RateSeries(READING_INTERVAL, duration);
    this.#trace = trace;
  }

  /** Rejects if the trace could not be saved. */
  static async open({ duration, json = false, saveTrace }: OutputOptions): Promise<PerfOutput> {
    const trace = saveTrace === undefined ? undefined : await TraceWriter.open(saveTrace, warn);
    return new PerfOutput(Math.round(1000 * duration), json, trace);
  }

  /** A line for a person. JSON keeps the standard output to itself. */
  say(text: string): void {
    if (!this.#json) say(text);
  }

  readonly onReading = (reading: Reading): void => {
    this.#latest = reading;
    this.#trace?.write(this.#intervals.add(reading.ms, reading.carried));
    this.#showSeconds(this.#seconds.add(reading.ms, reading.bytes));
  };

  /** Gives out the last intervals, and says where the trace is. */
  async close(): Promise<void> {
    this.#showSeconds(this.#seconds.end());
    if (!this.#trace) return;
    const { path } = this.#trace;
    this.#trace.write(this.#intervals.end());
    const seconds = await this.#trace.close();
    if (seconds === 0) return;
    const first = path.includes(',') ? ', from a path with no comma' : '';
    this.say(`Saved ${round(seconds, 1)} s of the link in ${path}. Replay it with --link n,trace=FILE${first}.`);
  }

  #showSeconds(seconds: Trace): void {
    const { rttMs, retransmissions } = this.#latest;
    for (const { until, mbps } of seconds) {
      this.eachSecond.push(round(mbps, 2));
      const columns = [
        `${round(until / 1000, 1)} s`.padStart(7),
        `${mbps.toFixed(1).padStart(6)} Mbit/s`,
        `RTT ${rttMs.toFixed(1).padStart(6)} ms`,
        `${retransmissions - this.#resentBefore} resent`,
      ];
      this.say(columns.join('  '));
      this.#resentBefore = retransmissions;
    }
  }
}

export function describeResult(result: MeasuredResult): string {
  const { dataPackets, packetBytes, feedbackPackets, feedbackPerSecond } = result;
  const size = packetBytes === null ? '' : ` of up to ${packetBytes} bytes`;
  return [
    `Goodput   ${result.goodputMbps.toFixed(1)} Mbit/s`,
    dataPackets !== null && `Data      ${dataPackets} packets${size}, ${result.retransmissions} of them resent`,
    feedbackPerSecond !== null && `Feedback  ${feedbackPackets} packets, ${feedbackPerSecond.toFixed(0)} a second`,
    `RTT       ${result.rttMinMs.toFixed(1)} ms at least, ${result.rttMs.toFixed(1)} ms under load`,
  ]
    .filter(Boolean)
    .join('\n');
}
