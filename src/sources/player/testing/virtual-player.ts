// A player on a virtual clock, with modelled files in place of ffmpeg.
import type { PlaybackCommand, PlaybackState } from '../../../media/playback.ts';
import type { Cue, Target } from '../cue.ts';
import { type Item, Items } from '../items.ts';
import type { PictureOutput } from '../picture-output.ts';
import { Readahead, type ReadingTraits } from '../readahead.ts';
import { Sequencer } from '../sequencer.ts';

export interface Model {
  /** The timestamps of its pictures, and of its 20 ms packets of sound. */
  pictures: number[];
  sounds?: number[];
  traits?: Partial<ReadingTraits>;
  duration?: number;
  /** How long it takes to open. */
  opensIn?: number;
  /** When what has a timestamp can be read, from the start of the reading. */
  arrives?(stamp: number, attempt: number): number;
  /** Given the number of the attempt, from 0. */
  fails?(attempt: number): boolean;
  drops?: boolean;
}

export const every = (interval: number, until: number, from = 0): number[] =>
  Array.from({ length: Math.ceil((until - from) / interval) }, (_, index) => from + index * interval);

export const film = (duration: number, more: Partial<Model> = {}): Model => ({
  pictures: every(40, duration),
  sounds: every(20, duration),
  duration,
  ...more,
});

/** `stamp` is its timestamp in `item`. */
export interface Given {
  kind: 'picture' | 'repeat' | 'black' | 'sound' | 'still';
  at: number;
  time: number;
  item?: number;
  stamp?: number;
}

type Frame = { item: number; stamp: number };

export class VirtualPlayer {
  now = 1000;
  outcome: 'playing' | 'ended' | 'starved' = 'playing';
  readonly given: Given[] = [];
  readonly states: PlaybackState[] = [];
  readonly problems: string[] = [];
  readonly bookmarks: [string, number | undefined][] = [];
  /** The targets whose reading was started. */
  readonly started: Target[] = [];
  readonly cues = new Map<Cue<Frame>, () => boolean>();
  readonly sequencer: Sequencer<Frame>;
  readonly #models: Model[];
  readonly #attempts = new Map<number, number>();

  constructor(
    models: Model[],
    { loop = false, duration = Number.POSITIVE_INFINITY, from = 0, isGallery = false } = {},
  ) {
    this.#models = models;
    const playlist = {
      entries: models.map((_, index) => ({ source: `item ${index}` })),
      isList: models.length > 1,
      isGallery,
    };
    const items = new Items(playlist, { loop }, (problem) => this.problems.push(String(problem)));
    const give = (kind: Given['kind'], time: number, more = {}): boolean =>
      this.given.push({ kind, at: this.now, time, ...more }) > 0;
    const player = this;
    const output = {
      get given(): number {
        return player.of('picture').length;
      },
      show: ({ frame: { item, stamp } }, time) => void give('picture', time, { item, stamp }),
      repeat: (time, status) => status === 'playing' && give('repeat', time),
      black: (time) => give('black', time),
      onStill: (time) => void give('still', time),
      release: () => {},
      use: () => {},
    } as Partial<PictureOutput<Frame>> as PictureOutput<Frame>;
    this.sequencer = new Sequencer(
      { items, output, sound: true },
      { duration, bookmarks: { save: (source, position) => void this.bookmarks.push([source, position]) } },
      {
        cue: (target, notBefore) => this.#cue(target, notBefore),
        drop: (cue) => void this.cues.delete(cue),
        onAudio: ({ time, data }) => void give('sound', time, JSON.parse(String(data))),
        onState: (state) => void this.states.push(state),
      },
    );
    this.sequencer.start({ index: 0, item: this.#item(0), from, direction: 1 }, this.now);
  }

  get state(): PlaybackState {
    return this.states.at(-1) as PlaybackState;
  }

  of(kind: Given['kind'], since = 0): Given[] {
    return this.given.filter((each) => each.kind === kind && each.at >= since);
  }

  /** As the real one does, it looks only when it has asked to be woken, or more has been read. */
  run(time: number): this {
    for (const until = this.now + time; this.now < until && this.outcome === 'playing'; this.now++) {
      const changed = [...this.cues.values()].filter((read) => read()).length > 0;
      if (changed || this.now >= this.sequencer.wakeAt) this.outcome = this.sequencer.poll(this.now);
    }
    return this;
  }

  command(command: PlaybackCommand): this {
    if (this.outcome !== 'playing') return this;
    this.sequencer.command(command, this.now);
    this.outcome = this.sequencer.poll(this.now);
    return this;
  }

  #item(index: number): Item {
    const { duration, traits = {} } = this.#models[index] as Model;
    const live = (traits.pace ?? 'stored') !== 'stored';
    const kind = traits.pace === 'camera' ? 'camera' : 'disk';
    const still = traits.holdsUntil === undefined ? undefined : 'photo';
    const media = { live, still, seekable: !live, video: { duration }, location: { kind, name: `item ${index}` } };
    const audio = ['en', 'fr'].map((name, streamIndex) => ({ label: name, request: name, streamIndex }));
    const tracks = { audio, subtitles: [], chosen: { audio: 0, subtitles: null } };
    return { index, source: `item ${index}`, title: `item ${index}`, media, tracks, duration } as unknown as Item;
  }

  #cue(target: Target, notBefore: number): Cue<Frame> {
    const { index, from } = target;
    const model = this.#models[index] as Model;
    const { opensIn = 100, arrives = () => 0 } = model;
    const sound = model.sounds ? 'apart' : 'none';
    const traits = {
      format: { width: 16, height: 16, fps: 25 },
      from,
      videoStart: model.pictures[0] ?? 0,
      interval: 40,
      pictures: 'raw',
      sound,
      pace: 'stored',
      breaks: false,
      ...model.traits,
    } as const;
    const ahead = new Readahead<Frame>(traits);
    const first = Math.max(0, from > 0 ? model.pictures.findLastIndex((stamp) => stamp <= from) : 0);
    const pictures = model.pictures.slice(first);
    const sounds = (model.sounds ?? []).filter((stamp) => stamp >= from);
    const cue = { target, item: target.item, ready: undefined, failed: undefined, takeTurn() {} } as {
      -readonly [Key in keyof Cue<Frame>]: Cue<Frame>[Key];
    };
    let attempt: number | undefined;
    this.cues.set(cue, () => {
      if (this.now < notBefore || cue.failed) return false;
      if (attempt === undefined) {
        attempt = this.#attempts.get(index) ?? 0;
        this.#attempts.set(index, attempt + 1);
        this.started.push(target);
      }
      const elapsed = this.now - notBefore - opensIn;
      if (elapsed < 0) return false;
      cue.item ??= this.#item(index);
      if (model.fails?.(attempt)) {
        cue.failed = { error: new Error(`item ${index} is broken`) };
        return true;
      }
      const before = pictures.length + sounds.length;
      const hasCome = (stamp: number | undefined): boolean =>
        stamp !== undefined && arrives(stamp, attempt as number) <= elapsed;
      while (ahead.wantsPictures && hasCome(pictures[0])) {
        const stamp = pictures.shift() as number;
        ahead.addPicture({ position: stamp, delay: 0, bytes: 1, frame: { item: index, stamp } });
      }
      while (ahead.wantsSound && hasCome(sounds[0])) {
        const stamp = sounds.shift() as number;
        ahead.addSound({ position: stamp, data: Buffer.from(JSON.stringify({ item: index, stamp })) });
      }
      ahead.picturesEnded ||= pictures.length === 0;
      ahead.soundsEnded ||= sounds.length === 0;
      cue.ready ??= { request: { repeats: false }, reading: { ahead, dropped: model.drops, onTaken() {} } };
      return elapsed === 0 || pictures.length + sounds.length < before;
    });
    return cue;
  }
}
