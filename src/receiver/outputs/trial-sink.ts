import type { EventLoopUtilization } from 'node:perf_hooks';
import type { Summary } from '../../protocol/summary.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import type { MetricEvent } from '../playout/metrics.ts';
import type { Sink, SinkResult, SinkStream } from './sink.ts';
import { TrialRecorder } from './trial-recorder.ts';

/** Gathers the report of each projection that is an A/B trial. */
export class TrialSink implements Sink {
  #active: { id: string; recorder: TrialRecorder; loop: EventLoopUtilization } | undefined;

  open({ info: { trial, fps }, clock }: SinkStream): void {
    this.#active = trial && {
      id: trial.id,
      recorder: new TrialRecorder(clock.toLocal(trial.startAt) + trial.bufferMs, (1000 * trial.frames) / fps),
      loop: performance.eventLoopUtilization(),
    };
  }

  push(frame: CarriedFrame): void {
    this.#active?.recorder.onFrame(frame, performance.now());
  }

  onMetric(event: MetricEvent): void {
    this.#active?.recorder.onEvent(event, performance.now());
  }

  close(summary: Summary): SinkResult | undefined {
    if (!this.#active) return undefined;
    const { id, recorder, loop } = this.#active;
    this.#active = undefined;
    const cpu = performance.eventLoopUtilization(loop).utilization;
    const report = { summary, cpu, ...recorder.finish(summary, performance.now()) };
    return { trial: { id, report, worstStretch: recorder.worstStretch } };
  }
}
