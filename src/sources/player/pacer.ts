import type { Millis } from '../../base/units.ts';
import { AUDIO_LEAD, type AudioPacket, type VideoFormat } from '../../media/frame.ts';
import { PACKET_TIME } from '../../media/opus-format.ts';
import { STILL_NOTICE } from '../frame-source.ts';
import { isDecodingUpTo, isPassed, type Opening, openingOf } from './opening.ts';
import { type ClockState, PlayClock } from './play-clock.ts';
import type { Picture, Readahead } from './readahead.ts';

const NEVER = Number.POSITIVE_INFINITY;
const LONG_AGO = Number.NEGATIVE_INFINITY;
/** What is less late than this catches up. Anything later puts the schedule back. What is live cannot catch up. */
const MAX_LAG = { stored: 500, live: 150 } as const;
/** What is live waits this long after it comes, so that it can be given evenly. */
const CUSHION = { stored: 0, live: 300, camera: 150, untimed: 0 } as const;
/** A camera that is this much further behind skips ahead. */
const CAMERA_BACKLOG: Millis = 400;
/** Live sound that is later than this has wrong timestamps, and is not waited for. */
const LATEST_LIVE_SOUND: Millis = 2000;
/** So long with neither picture nor sound is a break in the timestamps. A picture alone may rest for longer. */
const BREAK = { inBoth: 2000, inOne: 10_000 } as const;
/** If a seek's own picture takes longer than this, the keyframe before it is shown meanwhile. */
const PREVIEW_AFTER: Millis = 150;
/** A picture at rest is given again this often, since a keyframe can be had only with a frame. */
const REPEAT = { usual: 100, slowest: 200 } as const;
/** A source that is running late may finish its duration this much later. */
const LATE_FINISH: Millis = 1000;

export interface PacerOutput<Frame> {
  /** The pictures that follow have this format. */
  use(format: VideoFormat): void;
  /** `interval`: since the picture before. */
  show(picture: Picture<Frame>, time: Millis, interval: Millis): void;
  /** The pacer has done with it, shown or not. */
  release(picture: Picture<Frame>): void;
  /** These return whether they gave a frame. */
  black(time: Millis): boolean;
  repeat(time: Millis, status: ClockState['status']): boolean;
  onStill(time: Millis): void;
}

export interface PacerEvents {
  onAudio(packet: AudioPacket): void;
  onClock(state: ClockState): void;
}

/** One reading, and how far it has been played. */
interface Loaded<Frame> {
  reading: Readahead<Frame>;
  firstPictureAt: Millis;
  /** Where it began to play. */
  start: Millis | undefined;
  /** Of the last picture that was taken. */
  shown: Millis;
  /** How far stalls have put it back. */
  behind: Millis;
}

/**
 * Gives what has been read, in real time, with no I/O. A time is a position plus one offset, for picture and sound alike. A
 * pause, a seek, the next item, a stall and a break in the timestamps each only change that offset, so time always rises.
 */
export class Pacer<Frame> {
  wakeAt: Millis = NEVER;
  /** When the last new picture would have been given, had nothing been held up. */
  pictureTime: Millis = LONG_AGO;
  readonly #output: PacerOutput<Frame>;
  readonly #events: PacerEvents;
  readonly #clock: PlayClock;
  readonly #duration: Millis;
  #loaded: Loaded<Frame> | undefined;
  /** The last pictures of a reading that was left, which go with the sound that it had given. */
  #outgoing: { picture: Picture<Frame>; time: Millis }[] = [];
  #paused = false;
  #offset: Millis = 0;
  /** Pictures are given up to this time. */
  #stopAt: Millis = LONG_AGO;
  #previewAt: Millis = NEVER;
  #frameAt: Millis = LONG_AGO;
  #soundUntil: Millis = LONG_AGO;
  #repeatAt: Millis = NEVER;
  #noticeAt: Millis = LONG_AGO;
  #interval: Millis = REPEAT.usual;

  /** `duration`: the most that it plays for. */
  constructor(output: PacerOutput<Frame>, events: PacerEvents, duration: Millis) {
    this.#events = events;
    this.#output = output;
    this.#clock = new PlayClock(events.onClock);
    this.#duration = duration;
  }

  get paused(): boolean {
    return this.#paused;
  }

  /** It has given something of the present reading. */
  get opened(): boolean {
    return this.#loaded?.start !== undefined;
  }

  /** Where it would stop if it were told to now: sound that has been given cannot be taken back. */
  positionAt(now: Millis): Millis {
    const { status, position } = this.#clock.state;
    const reading = this.#loaded?.reading;
    if (status !== 'playing' || !reading) return position;
    const clear = this.#clearPosition(reading, now);
    const isHeldUp = clear < now - this.#offset - maxLagOf(reading);
    return isHeldUp ? clear : Math.min(this.#restAt(now) - this.#offset, reading.end);
  }

  /** The present reading has been played to its end. */
  isOver(now: Millis): boolean {
    const reading = this.#loaded?.reading;
    return !!reading && this.#playing && reading.pictures.length === 0 && now >= reading.end + this.#offset;
  }

  /** `starved`: it gave less than its duration, since no more came. */
  timeUp(now: Millis): 'no' | 'yes' | 'starved' {
    const limit = this.#limit;
    if (now < limit) return 'no';
    if (this.#clearTime(now) >= limit - this.#interval / 2) return 'yes';
    return now >= limit + LATE_FINISH ? 'starved' : 'no';
  }

  /** Keeps the pictures up to where it would stop, so that their reading can be closed. */
  keepOutgoing(now: Millis): void {
    const until = this.#restAt(now);
    for (let time = this.#nextPictureAt; time < until; time = this.#nextPictureAt)
      this.#outgoing.push({ picture: this.#loaded?.reading.takePicture() as Picture<Frame>, time });
  }

  /** Stops, to go on from `position` in a reading that has yet to come. */
  unload(position: Millis, now: Millis): void {
    this.#loaded = undefined;
    this.#previewAt = now + PREVIEW_AFTER;
    this.#stopAt = LONG_AGO;
    this.#clock.set(this.#paused ? 'paused' : 'loading', this.#restAt(now), position);
  }

  /** If the last reading has just ended and this one is ready, it follows with no gap. */
  load(reading: Readahead<Frame>, now: Millis): void {
    const endedAt = this.isOver(now) ? (this.#loaded?.reading.end as Millis) + this.#offset : LONG_AGO;
    const loaded: Loaded<Frame> = {
      reading,
      firstPictureAt: NEVER,
      start: undefined,
      shown: LONG_AGO,
      behind: 0,
    };
    this.#loaded = loaded;
    this.#stopAt = LONG_AGO;
    this.#giveOutgoing(now);
    this.#open(loaded, now, now - endedAt < MAX_LAG.stored ? endedAt : undefined);
    if (!this.opened && this.#playing) this.#clock.set('loading', this.#restAt(now), reading.traits.from);
  }

  pause(now: Millis): void {
    if (this.#paused) return;
    const [at, position] = [this.#restAt(now), this.positionAt(now)];
    if (this.#playing) this.#stopAt = at;
    this.#paused = true;
    this.#clock.set('paused', at, position);
  }

  play(now: Millis): void {
    if (!this.#paused) return;
    this.poll(now);
    const { position } = this.#clock.state;
    this.#paused = false;
    if (this.opened) this.#run(this.#restAt(now), position);
    else this.#clock.set('loading', this.#restAt(now), position);
  }

  /** Gives all that is due. To be called at `wakeAt`, and when more has been read. */
  poll(now: Millis): void {
    const loaded = this.#loaded;
    const overslept = now - this.wakeAt;
    this.#giveOutgoing(now);
    if (loaded && !this.opened) this.#open(loaded, now);
    else if (loaded && this.#playing && overslept > MAX_LAG.stored && this.#nextPictureAt > now - MAX_LAG.stored)
      this.#slip(overslept, now);
    if (loaded && this.opened) {
      if (this.#playing) this.#skipAhead(loaded, now);
      this.#givePictures(loaded, now);
      if (this.#playing) this.#giveSound(loaded, now);
    }
    this.#rest(now);
    const sound = (this.#playing ? loaded?.reading.sounds.at(0)?.position : undefined) ?? NEVER;
    const times = [
      ...[this.#nextPictureAt, this.#outgoing[0]?.time ?? NEVER, sound + this.#offset - AUDIO_LEAD, this.#endAt],
      ...[
        this.#limit,
        this.#repeatAt,
        this.#noticeAt,
        ...(loaded && !this.opened ? [this.#previewAt, this.#restAt(now)] : []),
      ],
    ];
    this.wakeAt = Math.min(now + STILL_NOTICE, ...times.filter((time) => time > now));
  }

  get #playing(): boolean {
    return this.#clock.state.status === 'playing';
  }

  get #limit(): Millis {
    return this.#clock.after(this.#duration);
  }

  get #endAt(): Millis {
    return this.#playing && this.#loaded ? this.#loaded.reading.end + this.#offset : NEVER;
  }

  get #nextPictureAt(): Millis {
    const next = this.opened ? this.#loaded?.reading.pictures.at(0) : undefined;
    const time = (next?.position ?? NEVER) + this.#offset;
    return time < Math.min(this.#stopAt, this.#limit - this.#interval / 2) ? time : NEVER;
  }

  /** The first time by which all that has been given is over. */
  #restAt(now: Millis): Millis {
    return Math.max(now, this.#soundUntil, this.#frameAt + 1, this.#clock.state.at);
  }

  #clearPosition(reading: Readahead<Frame>, now: Millis): Millis {
    // What is timed as it arrives is never late.
    return Math.max(
      reading.clearUntil,
      reading.traits.pace === 'untimed' ? now + REPEAT.usual - this.#offset : LONG_AGO,
    );
  }

  /** No new picture is owed before this time. */
  #clearTime(now: Millis): Millis {
    const reading = this.#loaded?.reading;
    if (this.#playing && reading) return this.#clearPosition(reading, now) + this.#offset;
    return this.#outgoing[0]?.time ?? this.#nextPictureAt;
  }

  #run(at: Millis, position: Millis): void {
    this.#offset = at - position;
    this.#stopAt = NEVER;
    this.#clock.set('playing', at, position);
  }

  /** Puts the schedule back, or with a negative time forward. */
  #slip(by: Millis, now: Millis): void {
    if (this.#loaded) this.#loaded.behind = Math.max(0, this.#loaded.behind + by);
    this.#shift(by, now);
  }

  #shift(by: Millis, now: Millis): void {
    const at = Math.max(now, this.#clock.state.at);
    this.#run(at, at - this.#offset - by);
  }

  /** `followAt`: when the last reading came to its end, for this one to follow at. */
  #open(loaded: Loaded<Frame>, now: Millis, followAt?: Millis): void {
    const { reading } = loaded;
    while (isPassed(reading)) this.#output.release(reading.takePicture() as Picture<Frame>);
    if (reading.count > 0) loaded.firstPictureAt = Math.min(loaded.firstPictureAt, now);
    if (followAt === undefined && this.#restAt(now) > now) return;
    this.#output.use(reading.traits.format);
    const opening = openingOf(reading, now - loaded.firstPictureAt);
    if (opening) this.#begin(loaded, opening, followAt ?? now);
    // At the very start there is no picture to replace, and a recording should begin where it was asked to.
    else if (this.#frameAt > LONG_AGO && now >= this.#previewAt && isDecodingUpTo(reading)) {
      this.#previewAt = NEVER;
      this.#output.show(reading.pictures.at(0) as Picture<Frame>, now, reading.traits.interval);
      this.#gave(now);
    }
  }

  #begin(loaded: Loaded<Frame>, { position, shows }: Opening, at: Millis): void {
    const { reading } = loaded;
    const { interval, pace } = reading.traits;
    const first = shows === 'picture' ? reading.pictures.at(0) : undefined;
    loaded.start = position;
    this.#previewAt = NEVER;
    this.#interval = Math.min(interval, REPEAT.slowest);
    if (this.#paused) {
      // A decoder shows a copied frame only when it has had those that are decoded before its time.
      const delay = first?.delay ?? 0;
      this.#offset = at - position;
      this.#stopAt = at + delay + 1;
      this.#clock.set('paused', at, position + delay);
    } else {
      this.#run(at, position - CUSHION[pace]);
    }
    if (first) this.#showNext(loaded, at);
    else if (this.#output.black(at)) this.#gave(at);
  }

  #showNext(loaded: Loaded<Frame>, time: Millis): void {
    const picture = loaded.reading.takePicture() as Picture<Frame>;
    this.#output.show(picture, time, Math.min(picture.position - loaded.shown, this.#interval));
    this.#output.release(picture);
    loaded.shown = picture.position;
    this.pictureTime = Math.min(time, picture.position + this.#offset) - loaded.behind;
    this.#gave(time);
  }

  #gave(time: Millis): void {
    this.#clock.began = Math.min(this.#clock.began, time);
    this.#frameAt = time;
    this.#repeatAt = time + Math.max(REPEAT.usual, this.#interval);
  }

  /** Over a break in the timestamps, or to what a camera has sent last. */
  #skipAhead(loaded: Loaded<Frame>, now: Millis): void {
    const { reading } = loaded;
    const { pace, breaks, pictures } = reading.traits;
    const [picture, sound] = [reading.pictures.at(0), reading.sounds.at(0)];
    const playhead = Math.max(this.#restAt(now) - this.#offset, loaded.shown + this.#interval);
    const gap = Math.min(reading.clearUntil, sound?.position ?? NEVER) - playhead;
    const longest = picture && sound ? BREAK.inBoth : breaks && (picture || sound) ? BREAK.inOne : NEVER;
    if (gap > longest && now >= loaded.shown + this.#offset) this.#shift(-gap, now);

    const backlog = reading.newest + this.#offset - now - CUSHION[pace];
    if ((pace !== 'camera' && pace !== 'untimed') || pictures !== 'raw' || backlog < CAMERA_BACKLOG) return;
    this.#slip(-backlog, now);
    while ((reading.pictures.at(0)?.position ?? NEVER) + this.#offset < now - 1)
      this.#output.release(reading.takePicture() as Picture<Frame>);
  }

  #giveOutgoing(now: Millis): void {
    for (let next = this.#outgoing[0]; next && next.time <= now; next = this.#outgoing[0]) {
      const time = Math.max(next.time, this.#frameAt + 1);
      this.#outgoing.shift();
      this.#output.show(next.picture, time, this.#interval);
      this.#output.release(next.picture);
      this.#gave(time);
    }
  }

  #givePictures(loaded: Loaded<Frame>, now: Millis): void {
    for (let due = this.#nextPictureAt; due <= now; due = this.#nextPictureAt) {
      const time = Math.max(due, this.#frameAt + 1);
      this.#showNext(loaded, time);
      // It has kept its time, so that the receiver counts the stall.
      if (this.#playing && now - time > maxLagOf(loaded.reading)) this.#slip(now - due, now);
    }
  }

  #giveSound(loaded: Loaded<Frame>, now: Millis): void {
    const { reading } = loaded;
    const stored = reading.traits.pace === 'stored';
    while ((reading.sounds.at(0)?.position ?? NEVER) < (loaded.start as Millis) - PACKET_TIME / 2)
      reading.sounds.shift();
    for (let sound = reading.sounds.at(0); sound; sound = reading.sounds.at(0)) {
      const { position, data } = sound;
      const late = now - (position + this.#offset);
      const { clearUntil } = reading;
      if (late < -AUDIO_LEAD || position > reading.end - PACKET_TIME / 2 || position + this.#offset >= this.#limit)
        return;
      // Sound waits for a picture that is held up, and both then go on from where they were.
      if (stored && position > clearUntil + MAX_LAG.stored) return;
      if (late > maxLagOf(reading)) {
        if (clearUntil < now - this.#offset - maxLagOf(reading) && clearUntil < position + MAX_LAG.stored) return;
        const rests = clearUntil - loaded.shown > MAX_LAG.stored;
        if (rests || (!stored && late < LATEST_LIVE_SOUND)) this.#slip(late, now);
      }
      reading.sounds.shift();
      const time = position + this.#offset;
      if (time < now - MAX_LAG.stored || time < this.#soundUntil - PACKET_TIME / 2) continue;
      this.#soundUntil = time + PACKET_TIME;
      this.#events.onAudio({ time, data });
    }
  }

  /** While there is no new picture, and none is owed. */
  #rest(now: Millis): void {
    if (this.#frameAt === LONG_AGO) return;
    const clear = Math.min(this.#clearTime(now), this.#endAt, this.#limit);
    const period = Math.max(REPEAT.usual, this.#interval);
    if (now >= this.#repeatAt) {
      const time = now - this.#repeatAt < period ? this.#repeatAt : now;
      if (time + period / 2 <= clear) {
        this.#repeatAt = time + period;
        if (this.#output.repeat(time, this.#clock.state.status)) this.#frameAt = time;
      }
    }
    if (now < this.#noticeAt || clear <= Math.max(now, this.#frameAt + 1.5 * Math.min(this.#interval, REPEAT.usual)))
      return;
    this.#noticeAt = now + STILL_NOTICE;
    this.#output.onStill(Math.min(clear, now + 2 * STILL_NOTICE));
  }
}

function maxLagOf({ traits }: Readahead<unknown>): Millis {
  return traits.pace === 'stored' ? MAX_LAG.stored : MAX_LAG.live;
}
