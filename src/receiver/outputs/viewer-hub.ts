import type { AudioPacket, EncodedFrame } from '../../media/frame.ts';
import { round, type Summary } from '../../protocol/summary.ts';
import {
  type FromPage,
  type JoinInfo,
  type LiveStats,
  MEDIA_HEADER_BYTES,
  MediaFlag,
  type Playing,
  type ToPage,
} from './page-protocol.ts';

/** A page with this much unread is frozen or too slow. It misses frames until it has caught up. */
const MAX_UNREAD_BYTES = 4 * 1024 * 1024;
/** Browsers read far ahead of a busy page, so how far its reports lag, in ms, says more. */
const MAX_LAG = 600;
/** A page that drops this share of its frames, or shows them this late in ms, needs an easier picture. */
const OVERUSE = { dropped: 0.2, delay: 200 } as const;
/** A struggling page's reports come seconds apart. Each stands for this many, which is one step down and no more. */
const OVERUSE_STANDS = 4;
/** A report of fewer frames is of a still picture, whose frames are far apart. */
const FEWEST_FRAMES = 2;
/** Frames kept since the last keyframe, for pages that join a source which cannot give one. */
const MAX_KEPT = { bytes: 64 * 1024 * 1024, frames: 3600 } as const;
/** Sound this far past due, in ms, was held up by an outage. It is recorded, but no longer worth hearing. */
const MAX_LATE_AUDIO = 400;
const NOTHING = Buffer.alloc(0);

/** Another way out for the show, with viewers of its own. */
export interface Relay {
  /** `playing` is undefined between projections. */
  onState(playing: Playing | undefined, waiting: boolean): void;
  onFrame(frame: EncodedFrame): void;
  onAudio(packet: AudioPacket, dueIn: number): void;
}

/** The part of a WebSocket that a viewer needs. */
export interface ViewerSocket {
  readonly bufferedAmount: number;
  send(message: string | Buffer): void;
}

interface Viewer {
  /** It has had every frame since a keyframe. */
  synced: boolean;
  keyframeAsked: boolean;
  /** A replay is allowed on top of the usual backlog. */
  allowance: number;
  /** The PTS of the last frame sent to it, and whether it was far behind that when it last reported. */
  sent: number;
  lagging: boolean;
  /** How many more seconds it counts as overused, unless it reports otherwise. */
  overusedFor: number;
}

interface ActiveStream {
  playing: Playing;
  away: boolean;
  /** Undefined for a source that cannot give a keyframe. */
  requestKeyframe: (() => void) | undefined;
  /** Undefined once there have been too many since the last keyframe. */
  kept: { frames: EncodedFrame[]; bytes: number } | undefined;
  reports: { dropped: number; drawn: number; delay: number } | undefined;
}

/** The open pages. Each gets the state, and frames from a point where it can decode them. */
export class ViewerHub {
  onResumePairing: () => void = () => {};
  relay: Relay | undefined;
  readonly #viewers = new Map<ViewerSocket, Viewer>();
  #joinInfo: JoinInfo | undefined;
  #active: ActiveStream | undefined;
  #overused = false;

  get size(): number {
    return this.#viewers.size;
  }

  get watched(): boolean {
    return this.#viewers.size > 0;
  }

  showJoinInfo(joinInfo: JoinInfo): void {
    this.#joinInfo = joinInfo;
    if (!this.#active) this.#broadcast(this.#state());
    else if (this.#active.away) this.setAway(true);
  }

  /** Whether the sender is out of reach. */
  setAway(away: boolean): void {
    if (this.#active) this.#active.away = away;
    this.#broadcast({ type: 'away', invitation: (away && this.#joinInfo) || null });
  }

  /** For a viewer of the relay. */
  requestKeyframe(): void {
    this.#active?.requestKeyframe?.();
  }

  start(playing: Playing, requestKeyframe: (() => void) | undefined): void {
    this.#active = { playing, away: false, requestKeyframe, kept: undefined, reports: undefined };
    // The first frame is a keyframe.
    for (const viewer of this.#viewers.values())
      Object.assign(viewer, { synced: false, keyframeAsked: true, lagging: false, overusedFor: 0 });
    this.#broadcast(this.#state());
    this.relay?.onState(playing, false);
  }

  /** Ends the show. Returns what the pages reported of it; null if none was open. */
  stop(): Summary['page'] {
    const reports = this.#active?.reports;
    this.#active = undefined;
    this.relay?.onState(undefined, false);
    this.#broadcast(this.#state());
    return reports ? { dropped: reports.dropped, delayMs: round(reports.delay / Math.max(1, reports.drawn), 1) } : null;
  }

  /** Once a second: whether a page that someone can see has failed to keep up in it. */
  takeOveruse(): boolean {
    let overused = this.#overused;
    this.#overused = false;
    for (const viewer of this.#viewers.values()) {
      overused ||= viewer.overusedFor > 0;
      viewer.overusedFor = Math.max(0, viewer.overusedFor - 1);
    }
    return overused;
  }

  stats(stats: LiveStats): void {
    this.#broadcast({ type: 'stats', stats });
    this.relay?.onState(this.#active?.playing, stats.waiting);
  }

  /** `dueIn`: how long, in ms, until the frame with the same time is sent. */
  audio(packet: AudioPacket, dueIn: number): void {
    if (dueIn < -MAX_LATE_AUDIO) return;
    this.relay?.onAudio(packet, dueIn);
    for (const [socket, viewer] of this.#viewers) {
      if (!isBehind(socket, viewer))
        socket.send(mediaMessage(MediaFlag.audio, packet.time, dueIn, NOTHING, packet.data));
    }
  }

  show(frame: EncodedFrame): void {
    const active = this.#active;
    if (!active) return;
    if (!active.requestKeyframe) keep(active, frame);
    this.relay?.onFrame(frame);
    let message: Buffer | undefined;
    for (const [socket, viewer] of this.#viewers) {
      active.reports ??= { dropped: 0, drawn: 0, delay: 0 };
      viewer.allowance = Math.min(viewer.allowance, socket.bufferedAmount);
      const behind = isBehind(socket, viewer);
      if (behind) active.reports.dropped++;
      viewer.synced = !behind && (viewer.synced || frame.key);
      if (frame.key) viewer.keyframeAsked = false;
      if (viewer.synced) {
        message ??= frameMessage(frame, 0);
        socket.send(message);
        viewer.sent = frame.pts;
      } else if (!behind) {
        this.#askForKeyframe(viewer);
      }
    }
  }

  join(socket: ViewerSocket): void {
    const kept = this.#active?.kept;
    const viewer: Viewer = {
      synced: !!kept,
      keyframeAsked: false,
      allowance: kept?.bytes ?? 0,
      sent: Number.NaN,
      lagging: false,
      overusedFor: 0,
    };
    this.#viewers.set(socket, viewer);
    const state = this.#state();
    if (state) socket.send(JSON.stringify(state));
    if (this.#active?.away) this.setAway(true);
    for (const frame of kept?.frames ?? []) socket.send(frameMessage(frame, MediaFlag.replay));
    if (!kept) this.#askForKeyframe(viewer);
  }

  leave(socket: ViewerSocket): void {
    this.#viewers.delete(socket);
  }

  hear(socket: ViewerSocket, message: FromPage): void {
    const viewer = this.#viewers.get(socket);
    const reports = this.#active?.reports;
    if (message.type === 'resumePairing') {
      this.onResumePairing();
    } else if (message.type === 'resync' && viewer) {
      viewer.synced = false;
      this.#askForKeyframe(viewer);
    } else if (message.type === 'report' && reports && viewer) {
      const lag = viewer.sent - (message.newest ?? Number.NaN) / 1000;
      const busy = message.drawn + message.dropped > FEWEST_FRAMES;
      // Without a keyframe to come back at, a page is better left to catch up by itself.
      viewer.lagging = lag > MAX_LAG && busy && this.#active?.requestKeyframe !== undefined;
      const late = message.delayMs + (lag || 0) > OVERUSE.delay;
      const overused =
        busy && !message.hidden && (late || message.dropped > OVERUSE.dropped * (message.drawn + message.dropped));
      this.#overused ||= overused;
      viewer.overusedFor = overused ? OVERUSE_STANDS : 0;
      reports.dropped += message.dropped;
      reports.drawn += message.drawn;
      reports.delay += message.drawn * message.delayMs;
    }
  }

  #askForKeyframe(viewer: Viewer): void {
    if (!viewer.keyframeAsked) this.#active?.requestKeyframe?.();
    viewer.keyframeAsked = true;
  }

  #state(): ToPage | undefined {
    if (this.#active) return { type: 'playing', playing: this.#active.playing };
    return this.#joinInfo && { type: 'idle', invitation: this.#joinInfo };
  }

  #broadcast(message: ToPage | undefined): void {
    if (!message) return;
    for (const socket of this.#viewers.keys()) {
      if (message.type !== 'stats' || socket.bufferedAmount <= MAX_UNREAD_BYTES) socket.send(JSON.stringify(message));
    }
  }
}

function keep(active: ActiveStream, frame: EncodedFrame): void {
  if (frame.key) active.kept = { frames: [], bytes: 0 };
  if (!active.kept) return;
  active.kept.frames.push(frame);
  active.kept.bytes += frame.data.length;
  if (active.kept.bytes > MAX_KEPT.bytes || active.kept.frames.length > MAX_KEPT.frames) active.kept = undefined;
}

function isBehind(socket: ViewerSocket, viewer: Viewer): boolean {
  return viewer.lagging || socket.bufferedAmount > MAX_UNREAD_BYTES + viewer.allowance;
}

function frameMessage({ key, pts, dts, config, data }: EncodedFrame, flags: number): Buffer {
  return mediaMessage(flags | (key ? MediaFlag.key : 0), pts, dts, key ? config : NOTHING, data);
}

function mediaMessage(flags: number, time: number, second: number, config: Buffer, data: Buffer): Buffer {
  const header = Buffer.alloc(MEDIA_HEADER_BYTES);
  header[0] = flags;
  header.writeDoubleBE(Math.round(time * 1000), 1);
  header.writeDoubleBE(second, 9);
  header.writeUInt16BE(config.length, 17);
  return Buffer.concat([header, config, data]);
}
