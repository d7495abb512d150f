import type { Millis } from '../../base/units.ts';
import type { AudioPacket } from '../../media/frame.ts';
import type { PlaybackState } from '../../media/playback.ts';
import type { Summary } from '../../protocol/summary.ts';
import type { TrialReport } from '../../protocol/trial.ts';
import type { CarriedFrame } from '../../protocol/video-messages.ts';
import type { IncomingStream } from '../inputs/incoming-stream.ts';
import type { MetricEvent } from '../playout/metrics.ts';
import type { LiveStats } from './page-protocol.ts';

/** Audio this far past due was held up by an outage. It is worth recording, but no longer worth hearing. */
export const MAX_LATE_AUDIO: Millis = 400;

/** What a sink may know and ask of a projection's input. */
export type SinkStream = Pick<IncomingStream, 'info' | 'clock' | 'requestKeyframe' | 'command'>;

export interface FinishedTrial {
  id: string;
  report: Omit<TrialReport, 'route'>;
  worstStretch: CarriedFrame[];
  /** Every frame that was shown, as `ShownFrames` lists them. */
  shown: number[] | undefined;
}

/** What a sink leaves behind of one projection. */
export interface SinkResult {
  /** Where it was recorded. */
  recording?: string | undefined;
  trial?: FinishedTrial | undefined;
}

/** Takes each projection's frames as they are played. It must never make the player wait. */
export interface Sink {
  open(stream: SinkStream): void;
  push(frame: CarriedFrame): void;
  /** `dueIn`: how long until the frame with the same time is pushed. */
  pushAudio?(packet: AudioPacket, dueIn: Millis): void;
  /** As soon as it is known, which is before the frames and sound from its `at` on are pushed. */
  onPlayback?(state: PlaybackState): void;
  /** Once a second. */
  onStats?(stats: LiveStats): void;
  onMetric?(event: MetricEvent): void;
  /** Whether the sender is out of reach. */
  onAway?(away: boolean): void;
  /** Once a second: whether a viewer has failed to keep up in it, so that the sender should ease off. */
  takeOveruse?(): boolean;
  /** What its viewers have reported of this projection. */
  readonly page?: Summary['page'];
  /** The projection has ended. The next may be opened before this resolves. */
  close(summary: Summary): Promise<SinkResult> | SinkResult | undefined;
}
