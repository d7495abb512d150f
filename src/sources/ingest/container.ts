import { once } from 'node:events';
import type { Readable } from 'node:stream';
import type { Millis } from '../../base/units.ts';
import { ASSUMED_FPS } from '../../ffmpeg/probe.ts';
import { FlvDemuxer } from './flv-demuxer.ts';
import type { IngestStream } from './ingest-stream.ts';
import type { Demuxer, Packet, TrackKind } from './packet.ts';
import { PartQueue } from './parts.ts';
import { NO_VIDEO, PicturePlayer } from './play-picture.ts';
import { playSound } from './play-sound.ts';
import { PublisherClock } from './publisher-clock.ts';
import { StandIn } from './stand-in.ts';
import { Timeline } from './timeline.ts';
import { TsSurvey } from './ts-survey.ts';

/** A publisher that runs ahead of real time is made to wait. It is read in long runs, since what is unread when it closes may be lost. */
const WAITING_BYTES = { pause: 32 * 1024 * 1024, resume: 8 * 1024 * 1024 } as const;
/** This much with no picture or sound in it is not a stream that can be played. */
const MAX_USELESS_BYTES = 32 * 1024 * 1024;

export interface ContainerOptions {
  format: 'flv' | 'mpegts';
  /** Video that the player could not decode is refused, and not converted. */
  copy: boolean;
  onPacket?(kind: TrackKind): void;
}

/**
 * Plays one publisher's FLV or MPEG-TS into an ingest stream, until its bytes end or `signal` aborts. Rejects with the
 * reason that it cannot be played.
 *
 *  bytes ─► Demuxer ─► Timeline ─► PartQueue ─► PicturePlayer ─► stream
 *                               └► PartQueue ─► playSound ─────┘
 */
export async function playContainer(
  bytes: Readable,
  stream: IngestStream,
  options: ContainerOptions,
  signal: AbortSignal,
): Promise<void> {
  const over = new AbortController();
  const stop = AbortSignal.any([signal, over.signal]);
  let failure: unknown;
  const fail = (error: unknown): void => {
    if (!stop.aborted) failure = error;
    over.abort();
  };

  // Pieces wait here, with the times at which they came, until there is a demuxer for them.
  const held: [piece: Buffer, at: Millis][] = [];
  const survey = options.format === 'mpegts' ? new TsSurvey() : undefined;
  let player: ContainerPlayer | undefined;
  const onData = (piece: Buffer): void => {
    const now = performance.now();
    if (player) {
      player.push(piece, now);
    } else {
      held.push([piece, now]);
      survey?.push(piece, now);
    }
  };
  const closed = once(bytes.on('data', onData), 'close', { signal: stop }).catch(() => {});
  void closed.then(() => survey?.end());

  const demuxer = survey ? await survey.demuxer : new FlvDemuxer();
  const flow = (wanted: boolean): void => void (wanted ? bytes.resume() : bytes.pause());
  player = new ContainerPlayer(demuxer, stream, { ...options, flow, fail, signal: stop });
  for (const [piece, at] of held.splice(0)) player.push(piece, at);
  await closed;
  bytes.off('data', onData);
  await player.end();
  over.abort();
  if (failure) throw failure;
}

interface PlayerOptions extends ContainerOptions {
  /** Asks for more bytes, or for none. */
  flow(wanted: boolean): void;
  fail(error: unknown): void;
  signal: AbortSignal;
}

class ContainerPlayer {
  readonly #demuxer: Demuxer;
  readonly #stream: IngestStream;
  readonly #options: PlayerOptions;
  readonly #timeline = new Timeline<Packet>();
  readonly #clock = new PublisherClock();
  readonly #picture: PicturePlayer;
  readonly #standIn: StandIn;
  readonly #queues: Record<TrackKind, PartQueue>;
  #waitingBytes = 0;
  /** Until the first packet: when the first byte came, and how many have since. */
  #opening: { at: Millis | undefined; bytes: number } | undefined = { at: undefined, bytes: 0 };

  constructor(demuxer: Demuxer, stream: IngestStream, options: PlayerOptions) {
    const { copy, flow, fail, signal } = options;
    this.#demuxer = demuxer;
    this.#stream = stream;
    this.#options = options;
    this.#picture = new PicturePlayer(stream, this.#clock, demuxer, copy);
    this.#standIn = new StandIn(stream);
    const count = (bytes: number): void => {
      this.#waitingBytes += bytes;
      if (this.#waitingBytes > WAITING_BYTES.pause) flow(false);
      if (this.#waitingBytes < WAITING_BYTES.resume) flow(true);
    };
    const goOn = ({ message }: Error): void => stream.report(`The picture goes on without sound: ${message}.`);
    this.#queues = {
      video: new PartQueue((part) => this.#picture.play(part, signal).catch(fail), count, signal),
      audio: new PartQueue((part) => playSound(part, stream, this.#clock, signal).catch(goOn), count, signal),
    };
  }

  push(piece: Buffer, now: Millis): void {
    try {
      if (this.#opening) {
        this.#opening.at ??= now;
        this.#opening.bytes += piece.length;
        if (this.#opening.bytes > MAX_USELESS_BYTES) throw new Error(NO_VIDEO);
      }
      this.#place(this.#demuxer.push(piece), now);
    } catch (error) {
      this.#options.fail(error);
    }
  }

  /** Resolves when all has been played, and every process has gone. */
  async end(): Promise<void> {
    const now = performance.now();
    try {
      this.#place(this.#demuxer.flush(), now);
      for (const packet of this.#timeline.flush(now)) this.#queue(packet, now);
    } catch (error) {
      this.#options.fail(error);
    }
    await Promise.all([this.#queues.video.end(), this.#queues.audio.end(), this.#standIn.cancel()]);
    if (this.#opening) this.#options.fail(new Error(NO_VIDEO));
  }

  #place(packets: Packet[], now: Millis): void {
    for (const packet of packets) for (const placed of this.#timeline.push(packet, now)) this.#queue(placed, now);
  }

  #queue(packet: Packet, now: Millis): void {
    // Sound may start at any time, and a receiver must be told of it before the first frame.
    if (this.#opening) this.#stream.begin({ fps: ASSUMED_FPS, audio: true });
    const time = this.#clock.mapRecorded(packet.dts, now, this.#opening?.at ?? now);
    this.#opening = undefined;
    if (packet.kind === 'audio') this.#standIn.onSound(time, now);
    else this.#picture.onPacket(packet, now);
    if (packet.kind === 'video' && packet.key) void this.#standIn.cancel();
    this.#queues[packet.kind].push(packet);
    this.#options.onPacket?.(packet.kind);
  }
}
