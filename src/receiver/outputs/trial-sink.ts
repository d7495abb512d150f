import type { EventLoopUtilization } from 'node:perf_hooks';
import { splitNals } from '../../media/h264.ts';
import type { ClockSync } from '../../protocol/clock-sync.ts';
import { ShownFrames, signatureOf } from '../../protocol/shown-frames.ts';
import type { Summary } from '../../protocol/summary.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import type { MetricEvent } from '../playout/metrics.ts';
import type { Sink, SinkResult, SinkStream } from './sink.ts';
import { TrialRecorder } from './trial-recorder.ts';

interface ActiveTrial {
  id: string;
  clock: ClockSync;
  recorder: TrialRecorder;
  shown: ShownFrames;
  loop: EventLoopUtilization;
}

/** Gathers the report of each projection that is an A/B trial. */
export class TrialSink implements Sink {
  #active: ActiveTrial | undefined;

  open({ info: { trial, fps }, clock }: SinkStream): void {
    this.#active = trial && {
      id: trial.id,
      clock,
      shown: new ShownFrames(),
      recorder: new TrialRecorder(clock.toLocal(trial.startAt) + trial.bufferMs, (1000 * trial.frames) / fps),
      loop: performance.eventLoopUtilization(),
    };
  }

  push(frame: CarriedFrame): void {
    if (!this.#active) return;
    const { clock, recorder, shown } = this.#active;
    const now = performance.now();
    recorder.onFrame(frame, now);
    const slices = frame.incomplete ? splitNals(frame.data, frame.config).map(signatureOf) : undefined;
    shown.add({ index: frame.index, at: clock.peerTime(now), slices });
  }

  onMetric(event: MetricEvent): void {
    this.#active?.recorder.onEvent(event, performance.now());
  }

  close(summary: Summary): SinkResult | undefined {
    if (!this.#active) return undefined;
    const { id, recorder, shown, loop } = this.#active;
    this.#active = undefined;
    const cpu = performance.eventLoopUtilization(loop).utilization;
    const report = { summary, cpu, ...recorder.finish(summary, performance.now()) };
    return { trial: { id, report, worstStretch: recorder.worstStretch, shown: shown.numbers } };
  }
}
