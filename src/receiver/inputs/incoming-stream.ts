import type { Millis } from '../../base/units.ts';
import type { DueAt } from '../../carriers/rtp/reorder.ts';
import type { AudioPacket, VideoFormat } from '../../media/frame.ts';
import type { PlaybackCommand, PlaybackState } from '../../media/playback.ts';
import type { ClockSync } from '../../protocol/clock-sync.ts';
import type { Trial } from '../../protocol/trial.ts';
import type { VideoMessage } from '../../protocol/video-messages.ts';

export interface StreamInfo extends VideoFormat {
  /** What the log calls this projection. */
  projectionId: string;
  /** It began before this receiver knew of it, or goes on after an earlier part was closed. This is the id of that. */
  continues: string | undefined;
  sender: string;
  transport: string;
  /** The kind of source, such as `screen`, if the sender tells. */
  source: string | undefined;
  live: boolean;
  audio: boolean;
  /** It lasts a fixed time, for an A/B run. */
  trial: Trial | undefined;
}

/** Where a stream's media goes. */
export interface StreamListener {
  /** A frame, the news that the picture is still, or the end. */
  onVideo(message: VideoMessage): void;
  onAudio(packet: AudioPacket): void;
  /** From a source that can be controlled: at each change, and again after an outage. */
  onPlayback(state: PlaybackState): void;
  /** It goes on after an outage. */
  onResumed(): void;
  /** For a stream that gives up on late packets. */
  dueAt: DueAt;
}

/** Totals since the stream began. */
export interface StreamStats {
  rttMs: Millis | null;
  packetsRepaired: number;
  tacksSent: number;
  iacksSent: number;
  /** Every packet sent towards the sender. Null where the system does not tell. */
  feedbackPackets: number | null;
}

/** What a sender is told once a second. */
export interface PlaybackReport {
  latencyMs: Millis | null;
  stalls: number;
  /** A viewer has failed to keep up. */
  overused: boolean;
}

/** Video and audio from a sender, by whatever protocol. It is all that a projection knows of its input. */
export interface IncomingStream {
  readonly info: StreamInfo;
  /** Relates the times of its frames to this device's. */
  readonly clock: ClockSync;
  /** Missing where the sender cannot give one. */
  readonly requestKeyframe?: (() => void) | undefined;
  /** Missing where the protocol has no way to ask. */
  readonly command?: ((command: PlaybackCommand) => void) | undefined;
  start(listener: StreamListener): void;
  /** `error`: something that it sent could not be played. */
  stop(error?: unknown): void;
  report(report: PlaybackReport): void;
  stats(): StreamStats;
}
