import type { Millis } from '../../base/units.ts';
import type { AudioPacket } from '../../media/frame.ts';
import type { PlaybackCommand, PlaybackState } from '../../media/playback.ts';
import type { Bookmarks } from './bookmarks.ts';
import type { Cue, Deck, Target } from './cue.ts';
import type { Direction, Item } from './items.ts';
import { type Abilities, abilitiesOf, moveFor } from './navigation.ts';
import { Pacer } from './pacer.ts';
import type { ClockState } from './play-clock.ts';
import type { ReadingState } from './reading.ts';
import { warningOf } from './warning.ts';

/** What follows is made ready this long before it is due. */
const PREFETCH: Millis = 3000;
/** A jump that comes this soon after another waits this long for a third, before it starts any process. */
const SETTLE: Millis = 150;
/** A live address that has dropped is tried this often, for this long. */
const RESUME = { every: 1000, for: 30_000 } as const;
const BOOKMARK_EVERY: Millis = 5000;

export interface SequencerOptions {
  duration: Millis;
  bookmarks: Pick<Bookmarks, 'save'>;
}

type Parts<Frame> = Pick<Deck<Frame>, 'items' | 'output' | 'sound'>;

export interface SequencerShell<Frame> {
  /** Makes a target ready, starting no sooner than `notBefore`. */
  cue(target: Target, notBefore: Millis): Cue<Frame>;
  drop(cue: Cue<Frame>): void;
  onAudio(packet: AudioPacket): void;
  onState(state: PlaybackState): void;
}

/** Decides what is played, with no I/O: it follows commands, goes from each item to the next, and gets round those that fail. */
export class Sequencer<Frame> {
  /** What was wrong with a lone file that played all the same. */
  warning: string | undefined;
  readonly #deck: Parts<Frame>;
  readonly #options: SequencerOptions;
  readonly #shell: SequencerShell<Frame>;
  readonly #pacer: Pacer<Frame>;
  #cue!: Cue<Frame>;
  #next: Cue<Frame> | undefined;
  #loaded = false;
  #clock: ClockState | undefined;
  #abilities!: Abilities;
  #described: Item | undefined;
  #jumpedAt: Millis = Number.NEGATIVE_INFINITY;
  #droppedAt: Millis | undefined;
  #bookmarkedAt: Millis = 0;
  #ended = false;
  /** A gallery stands at the end of its present video. */
  #resting = false;

  constructor(deck: Parts<Frame>, options: SequencerOptions, shell: SequencerShell<Frame>) {
    const { output } = deck;
    this.#deck = deck;
    this.#options = options;
    this.#shell = shell;
    const onClock = (clock: ClockState): void => {
      this.#clock = clock;
      this.#announce();
    };
    this.#pacer = new Pacer(output, { onAudio: shell.onAudio, onClock }, options.duration);
  }

  get wakeAt(): Millis {
    return this.#pacer.wakeAt;
  }

  get pictureTime(): Millis {
    return this.#pacer.pictureTime;
  }

  start(first: Target, now: Millis): void {
    this.#bookmarkedAt = now;
    this.#take(this.#shell.cue(first, now), now);
  }

  /** Throws if the projection cannot go on. `starved`: its duration is up, and it had stopped giving frames. */
  poll(now: Millis): 'playing' | 'ended' | 'starved' {
    const pacer = this.#pacer;
    if (this.#cue.item && this.#cue.item !== this.#described) this.#announce();
    if (!this.#loaded) this.#load(now);
    pacer.poll(now);
    const timeUp = pacer.timeUp(now);
    if (timeUp !== 'no') return timeUp === 'yes' ? 'ended' : 'starved';
    if (!this.#resting && (this.#cue.failed || this.#isOver(now))) {
      this.#moveOn(now);
      if (this.#ended) return 'ended';
      pacer.poll(now);
    }
    this.#cue.ready?.reading.onTaken();
    if (!pacer.opened) return 'playing';
    this.#droppedAt = undefined;
    this.#prefetch(now);
    if (!pacer.paused && now >= this.#bookmarkedAt + BOOKMARK_EVERY) this.#bookmark(now);
    return 'playing';
  }

  command(command: PlaybackCommand, now: Millis): void {
    const { items } = this.#deck;
    const pacer = this.#pacer;
    const { item, target } = this.#cue;
    const index = item?.index ?? target.index;
    const position = pacer.positionAt(now);
    const hasPrevious = items.playlist.isList && items.after(index, -1) !== undefined;
    if (items.playlist.isGallery && command.action === 'previous' && hasPrevious) {
      // A swipe back leaves a video, however far it has played.
      this.#step(index, -1, now);
      return;
    }
    const known = item ? {} : { canSeek: false };
    const move = moveFor(command, { ...this.#abilities, ...known, position, paused: pacer.paused, hasPrevious });
    if (move?.move === 'pause') {
      pacer.pause(now);
      this.#bookmark(now);
    } else if (move?.move === 'play') {
      if (this.#resting) this.#jump({ index, item, from: 0, direction: 1 }, now);
      pacer.play(now);
    } else if (move?.move === 'next' || move?.move === 'previous')
      this.#step(index, move.move === 'next' ? 1 : -1, now);
    else if (item && move?.move === 'seek')
      this.#jump({ index, item, from: move.to, left: move.left, direction: 1 }, now);
    else if (item && (move?.move === 'audio' || move?.move === 'subtitles')) {
      const request = item.tracks[move.move][move.track ?? -1]?.request ?? 'off';
      item.tracks.chosen[move.move] = move.track;
      items.request = { ...items.request, [move.move === 'audio' ? 'audioTrack' : 'subtitles']: request };
      this.#readAgain(item, position, now);
    }
  }

  close(now: Millis): void {
    if (!this.#ended) this.#bookmark(now);
    this.#drop(this.#cue, this.#next);
  }

  #announce(): void {
    const { item, target, ready } = this.#cue;
    const { sound, items } = this.#deck;
    this.#described = item;
    // Until an item has been opened, the controls stay as they were.
    this.#abilities = item
      ? abilitiesOf(item, { sound, repeats: !!ready?.request.repeats, isGallery: items.playlist.isGallery })
      : { ...this.#abilities, item: target.index };
    if (this.#clock) this.#shell.onState({ ...this.#clock, ...this.#abilities, items: items.playlist.entries.length });
  }

  #load(now: Millis): void {
    const { ready, item } = this.#cue;
    if (!ready || !item) return;
    const { location, live } = item.media;
    if (location.kind === 'pipe') this.#deck.items.skip(item.index);
    if (live) this.#pacer.play(now);
    this.#loaded = true;
    this.#pacer.load(ready.reading.ahead, now);
  }

  /** Makes it the present cue. One that is ready follows what has just ended with no gap. */
  #take(cue: Cue<Frame>, now: Millis): void {
    const follows = cue.ready && this.#pacer.isOver(now);
    this.#cue = cue;
    this.#next = undefined;
    this.#loaded = false;
    this.#resting = false;
    cue.takeTurn();
    if (!follows) this.#pacer.unload(cue.target.from, now);
    this.#load(now);
  }

  #drop(...cues: (Cue<Frame> | undefined)[]): void {
    for (const cue of cues) if (cue) this.#shell.drop(cue);
  }

  #go(target: Target, now: Millis, notBefore: Millis = now): void {
    this.#pacer.keepOutgoing(now);
    this.#drop(this.#cue, this.#next);
    this.#take(this.#shell.cue(target, notBefore), now);
  }

  #jump(target: Target, now: Millis): void {
    const settling = now - this.#jumpedAt < 2 * SETTLE;
    this.#jumpedAt = now;
    this.#droppedAt = undefined;
    this.#go(target, now, settling ? now + SETTLE : now);
  }

  #step(from: number, direction: Direction, now: Millis): void {
    const { items } = this.#deck;
    const index = items.playlist.isList ? items.after(from, direction) : undefined;
    if (index === undefined) return;
    this.#bookmark(now);
    const next = this.#next;
    if (next?.target.index === index && next.target.from === 0 && next.target.direction === direction) {
      this.#pacer.keepOutgoing(now);
      this.#drop(this.#cue);
      this.#take(next, now);
    } else {
      this.#jump({ index, from: 0, direction }, now);
    }
    if (items.playlist.isGallery) this.#pacer.play(now);
  }

  /** From the same place, with other tracks. Copied video goes on between keyframes. */
  #readAgain(item: Item, position: Millis, now: Millis): void {
    const { live } = item.media;
    const ahead = this.#cue.ready?.reading.ahead;
    this.#pacer.keepOutgoing(now);
    const copied = this.#pacer.opened && ahead?.traits.pictures === 'coded';
    const continuesAfter = copied ? ahead.lastTaken : this.#cue.target.continuesAfter;
    const place = live ? { from: 0 } : { from: position, continuesAfter };
    this.#jump({ index: item.index, item, direction: 1, ...place }, now);
  }

  #isOver(now: Millis): boolean {
    const ahead = this.#cue.ready?.reading.ahead;
    if (!ahead || this.#pacer.opened) return this.#pacer.isOver(now);
    return ahead.picturesEnded && ahead.soundsEnded && ahead.count === 0 && ahead.sounds.length === 0;
  }

  /** What comes after the present reading, if it ends as it should. */
  #successor(item: Item, reading?: ReadingState<Frame>): Target | undefined {
    const { until = Number.POSITIVE_INFINITY } = reading?.ahead.traits ?? {};
    if (reading && until < (item.duration ?? Number.POSITIVE_INFINITY) && reading.ahead.end >= until)
      return { index: item.index, item, from: until, direction: 1 };
    const index = this.#deck.items.after(item.index, 1);
    return index === undefined
      ? undefined
      : { index, item: index === item.index ? item : undefined, from: 0, direction: 1 };
  }

  #prefetch(now: Millis): void {
    const { item, ready } = this.#cue;
    if (this.#next || !item || !ready || item.media.live || ready.request.repeats) return;
    const { end, traits } = ready.reading.ahead;
    const ends = Math.min(end, traits.until ?? end, item.duration ?? end);
    // The next photo is made ready at once, for whoever steps through them.
    if (item.media.still !== 'photo' && this.#pacer.positionAt(now) < ends - PREFETCH) return;
    const target = Number.isFinite(ends) ? this.#successor(item, ready.reading) : this.#likelySwipe(item);
    if (target) this.#next = this.#shell.cue(target, now);
  }

  /** From a gallery's photo: on in the same direction, or back from the last that way. */
  #likelySwipe(item: Item): Target | undefined {
    const { items } = this.#deck;
    if (!items.playlist.isGallery || item.media.still !== 'photo') return undefined;
    const directions: Direction[] = this.#cue.target.direction === 1 ? [1, -1] : [-1, 1];
    for (const direction of directions) {
      const index = items.after(item.index, direction);
      if (index !== undefined) return { index, from: 0, direction };
    }
    return undefined;
  }

  #moveOn(now: Millis): void {
    const { items, output } = this.#deck;
    const { item, ready, failed, target } = this.#cue;
    const error = failed?.error ?? ready?.reading.failure;
    if (item?.media.live && this.#resumes(item, error, now)) return;
    let successor: Target | undefined;
    if (item && this.#droppedAt !== undefined) {
      this.#warn(item, `it stopped sending, and did not come back in ${RESUME.for / 1000} s`);
      successor = items.playlist.isList ? this.#successor(item) : undefined;
    } else if (error) {
      const failedAt = item?.index ?? target.index;
      items.skip(failedAt, error);
      const index = items.instead(failedAt, target.direction);
      successor = index === undefined ? undefined : { index, from: 0, direction: target.direction };
    } else if (item && ready) {
      successor = this.#successor(item, ready.reading);
      if (!successor?.from) this.#finish(item, ready.reading);
      if (!successor?.from && items.playlist.isGallery && items.playlist.isList) {
        this.#resting = true;
        this.#pacer.pause(now);
        return;
      }
    }
    this.#droppedAt = undefined;
    const next = this.#next;
    if (next && next.target.index === successor?.index && next.target.from === successor.from) {
      this.#drop(this.#cue);
      this.#take(next, now);
    } else if (successor) this.#go(successor, now);
    else if (output.given > 0) this.#ended = true;
    else if (items.playlist.isList) throw new Error('Nothing in the list could be played.');
    else throw new Error(`No picture came from ${item?.media.location.name}. Check that it plays in ffplay.`);
  }

  /** Returns whether a live address, which has dropped, will be tried again. */
  #resumes(item: Item, error: Error | undefined, now: Millis): boolean {
    const played = this.#pacer.opened;
    const dropped = !!error || !!this.#cue.ready?.reading.dropped;
    if (played ? !dropped : this.#droppedAt === undefined) return false;
    this.#droppedAt ??= now;
    if (now - this.#droppedAt > RESUME.for) return false;
    this.#go({ index: item.index, item, from: 0, direction: 1 }, now, played ? now : now + RESUME.every);
    return true;
  }

  #finish(item: Item, reading: ReadingState<Frame>): void {
    this.#warn(item, warningOf(item, reading));
    if (this.#remembers(item)) this.#options.bookmarks.save(item.source, undefined);
  }

  #warn({ media }: Item, warning: string | undefined): void {
    const { items } = this.#deck;
    if (!items.playlist.isList) this.warning = warning;
    else if (warning) items.tell(`${media.location.name} has errors: ${warning}.`);
  }

  #bookmark(now: Millis): void {
    const { item } = this.#cue;
    this.#bookmarkedAt = now;
    if (!item || !this.#remembers(item) || this.#deck.output.given === 0) return;
    const position = item.media.still === 'photo' ? 0 : this.#pacer.positionAt(now);
    this.#options.bookmarks.save(item.source, position, item.duration);
  }

  #remembers({ media }: Item): boolean {
    const worthIt = this.#deck.items.playlist.isList || this.#abilities.canSeek;
    return worthIt && !media.live && media.location.kind !== 'pipe' && media.location.kind !== 'upload';
  }
}
