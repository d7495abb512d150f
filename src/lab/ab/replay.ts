import type { Millis } from '../../base/units.ts';
import type { EncodedFrame } from '../../media/frame.ts';
import { joinNals, splitNals } from '../../media/h264.ts';
import { type ShownFrame, signatureOf } from '../../protocol/shown-frames.ts';
import { round } from '../../protocol/summary.ts';
import type { TrialReport } from '../../protocol/trial.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import { TrialRecorder } from '../../receiver/outputs/trial-recorder.ts';
import { Metrics, shortestFreeze, type VideoMetrics } from '../../receiver/playout/metrics.ts';

/** A frame as the receiver had it, and when it was shown. */
export type PlayedFrame = CarriedFrame & { at: Millis };

/** The part of a trial that is judged, on the sender's clock. */
export interface Span {
  from: Millis;
  to: Millis;
}

export interface Replayed extends VideoMetrics, Pick<TrialReport, 'timeline' | 'longestHold'> {
  frozenRatio: number;
}

/** Rebuilds what the receiver played from what was sent. A frame that is out of order, or was never sent, is left out. */
export function playedFrames(sent: EncodedFrame[], shown: ShownFrame[]): PlayedFrame[] {
  const sequences = new Map(sent.map(({ index }, sequence) => [index, sequence]));
  const played: PlayedFrame[] = [];
  for (const { index, at, slices } of shown) {
    const [sequence, last] = [sequences.get(index), played.at(-1)];
    if (sequence === undefined || sequence <= (last?.sequence ?? -1)) continue;
    const frame = sent[sequence] as EncodedFrame;
    const data = slices ? keepSlices(frame, new Set(slices)) : frame.data;
    played.push({ ...frame, data, sequence, incomplete: !!slices, at: Math.max(at, last?.at ?? at) });
  }
  return played;
}

function keepSlices({ data, config }: EncodedFrame, signatures: Set<number>): Buffer {
  const kept = splitNals(data, config).filter((nal) => signatures.has(signatureOf(nal)));
  return joinNals(kept, config);
}

/** Whether the last of these frames can be decoded as it was encoded. */
function endsWhole(played: PlayedFrame[]): boolean {
  const run = played.slice(
    Math.max(
      0,
      played.findLastIndex(({ key }) => key),
    ),
  );
  const [first] = run;
  return !!first?.key && run.every(({ incomplete, sequence }, at) => !incomplete && sequence === first.sequence + at);
}

/**
 * Judges a span by the receiver's own metrics, from nothing but when each frame was shown, so that any player is judged
 * alike. A stall is a frame that came over a frame's time later than the one before it implied.
 */
export function replay(played: PlayedFrame[], { from, to }: Span, fps: number): Replayed | undefined {
  const interval = 1000 / fps;
  const before = played.filter(({ at }) => at <= from);
  const [standing, first] = [before.at(-1), played[before.length]];
  const opening = standing ?? first;
  if (!opening || opening.at >= to) return undefined;
  // A trial with no warm-up starts with its first frame. One that keeps the screen blank for long starts frozen.
  const blank = !standing && opening.at - from >= shortestFreeze(interval);
  const start = standing || blank ? from : opening.at;

  const recorder = new TrialRecorder(from, to - from);
  let [now, frozen] = [start, 0];
  const metrics = new Metrics(
    interval,
    (event) => {
      if (event.event === 'freeze') frozen += event.ms;
      recorder.onEvent(event, now);
    },
    true,
  );
  let last: PlayedFrame | undefined;
  const stalledSince = (dts: Millis): Millis => (last ? last.at + dts - last.dts + interval : Number.POSITIVE_INFINITY);
  const show = (frame: PlayedFrame): void => {
    now = Math.max(start, frame.at);
    recorder.onFrame(frame, now);
    metrics.onShown(frame, frame.at - frame.dts, Math.min(now, stalledSince(frame.dts)), now);
    last = frame;
  };
  const nothing = { data: Buffer.alloc(0), incomplete: false };
  if (standing) show({ ...standing, ...nothing, key: endsWhole(before) });
  if (blank)
    show({
      ...opening,
      ...nothing,
      key: true,
      at: from,
      dts: opening.dts - (opening.at - from),
      index: indexAt(opening, from, interval),
    });
  const rest = played.slice(before.length);
  for (const frame of rest.filter(({ at }) => at < to)) show(frame);

  now = to;
  const { index, at, dts } = last as PlayedFrame;
  const next = rest.find((frame) => frame.at >= to);
  // Frames that would have come since the last, unless they came later.
  const missed = Math.min(Math.floor((to - at) / interval), (next?.index ?? Number.POSITIVE_INFINITY) - index - 1);
  const figures = metrics.finishCut(to, Math.min(to, stalledSince(next?.dts ?? dts + interval)), index + 1 + missed);
  // What stood on the screen at the start was not played in the span.
  if (standing || blank) figures.frames.played--;
  const frozenRatio = round(Math.min(1, frozen / (to - start)), 4);
  return { ...figures, frozenRatio, ...recorder.finish(figures, to) };
}

/** The frame that would have been shown at `time`, had they all been as late as this one. */
function indexAt({ index, at }: PlayedFrame, time: Millis, interval: Millis): number {
  return index - Math.round((at - time) / interval);
}
