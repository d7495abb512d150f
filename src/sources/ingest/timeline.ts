import type { Millis } from '../../base/units.ts';
import type { TrackKind } from './packet.ts';

/** A time that steps back by less than this is jitter. */
export const JITTER: Millis = 300;
/** Times that get this far ahead of the clock at one step have jumped. For a publisher that does not keep to real time, the clock says less. */
const JUMP = { paced: 1000, unpaced: 5000 } as const;
/** How far a track may overlap its own past, to stay in step with the other after a break. */
const OVERLAP: Millis = 1000;
/** A track that starts further than this from the other counts its time from somewhere else. */
const UNRELATED: Millis = 10_000;
/** A longer step is a gap, and says nothing of how long a packet lasts. */
const LONGEST_STEP: Millis = 500;

interface Timed {
  kind: TrackKind;
  dts: Millis;
}

interface Track {
  /** The timeline less its timestamps. */
  offset: Millis;
  /** The place of its first packet with that offset. */
  since: Millis;
  /** Its last packet's place, and the step to that from the one before. */
  time: Millis;
  step: Millis;
  /** Where it last took a step that was unlike the one before, but too small to be a break. */
  stumbledAt: Millis;
  /** Where the other track was at its last packet. */
  otherTime: Millis | undefined;
}

/**
 * Puts a publisher's picture and sound on one rising timeline that starts at 0. Where their timestamps break, the track
 * that breaks first goes on from where it was, and the other is moved by just as much, so that they stay in step.
 */
export class Timeline<Packet extends Timed> {
  readonly #tracks: Partial<Record<TrackKind, Track>> = {};
  /** The timeline less the clock: at the first packet, and at its greatest. */
  #lead: { first: Millis; most: Millis } | undefined;
  #heardAt: Millis = 0;
  /** A packet that came long before its time: after a jump, or from a publisher that sends one and then waits. The next tells which. */
  #early: { packet: Packet; at: Millis } | undefined;

  /** Returns the packets that now have their place, as their `dts`. */
  push(packet: Packet, now: Millis): Packet[] {
    const placed = this.flush(now);
    const own = this.#tracks[packet.kind];
    const early = own && this.#isAhead(packet.dts + own.offset, now, JUMP.paced);
    if (early && this.#findOffset(packet, now, now) === undefined) this.#early = { packet, at: now };
    else placed.push(this.#place(packet, now, now));
    return placed;
  }

  /** Places the packet that was held back, if there is one. */
  flush(now: Millis): Packet[] {
    const early = this.#early;
    this.#early = undefined;
    return early ? [this.#place(early.packet, early.at, now)] : [];
  }

  #place(packet: Packet, arrivedAt: Millis, now: Millis): Packet {
    const { kind, dts } = packet;
    const own = this.#tracks[kind];
    const offset = this.#findOffset(packet, arrivedAt, now) ?? this.#expected(kind, arrivedAt) - dts;
    const time = Math.max(dts + offset, own ? own.time + 1 : Number.NEGATIVE_INFINITY);
    const unbroken = own?.offset === offset ? own : undefined;
    const step = unbroken && time - unbroken.time < LONGEST_STEP ? time - unbroken.time : (own?.step ?? 0);
    const stumbled = unbroken && Math.abs(dts + offset - unbroken.time - unbroken.step) > JITTER / 2;
    const stumbledAt = stumbled ? time : (unbroken?.stumbledAt ?? Number.NEGATIVE_INFINITY);
    this.#tracks[kind] = {
      offset,
      since: unbroken?.since ?? time,
      time,
      step,
      stumbledAt,
      otherTime: this.#otherThan(kind)?.time,
    };
    this.#lead ??= { first: time - now, most: time - now };
    this.#lead.most = Math.max(this.#lead.most, time - now);
    this.#heardAt = now;
    return { ...packet, dts: time };
  }

  /** Its own track's offset or the other's: whichever puts it nearer to where it is expected. Undefined if neither will do. */
  #findOffset({ kind, dts }: Packet, arrivedAt: Millis, now: Millis): Millis | undefined {
    const own = this.#tracks[kind];
    const other = this.#otherThan(kind);
    const expected = this.#expected(kind, arrivedAt);
    const error = (offset: Millis): Millis => Math.abs(dts + offset - expected);
    if (!own) return other && error(other.offset) < UNRELATED ? other.offset : undefined;
    const paced = !this.#lead || this.#lead.most - this.#lead.first < JUMP.paced;
    const fits = ({ offset }: Track, overlap: Millis): boolean =>
      dts + offset > own.time - overlap && !this.#isAhead(dts + offset, now, paced ? JUMP.paced : JUMP.unpaced);
    const kept = fits(own, JITTER) ? own.offset : undefined;
    if (!other || other.offset === own.offset || !fits(other, OVERLAP)) return kept;
    // A small break may have passed for jitter in this track, or have come in a gap, but the other has seen it.
    const missed =
      other.since > own.time + LONGEST_STEP || Math.abs(other.since - own.stumbledAt) < JUMP.paced + JITTER;
    return kept === undefined || missed || error(other.offset) < error(kept) ? other.offset : kept;
  }

  /** A step after its track's last packet, unless the other track or the clock has gone on further since. */
  #expected(kind: TrackKind, arrivedAt: Millis): Millis {
    const own = this.#tracks[kind];
    const other = this.#otherThan(kind);
    const silence = arrivedAt - this.#heardAt;
    if (!own) return other ? other.time + silence : 0;
    const missed = other ? other.time - Math.max(own.time, own.otherTime ?? own.time) : 0;
    return own.time + Math.max(own.step, Math.max(0, missed) + silence);
  }

  #isAhead(time: Millis, now: Millis, by: Millis): boolean {
    return !!this.#lead && time - now > this.#lead.most + by;
  }

  #otherThan(kind: TrackKind): Track | undefined {
    return this.#tracks[kind === 'video' ? 'audio' : 'video'];
  }
}
