import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { PlaybackCommand } from '../../media/playback.ts';
import { every, film, type Given, type Model, VirtualPlayer } from './testing/virtual-player.ts';

const stamps = (given: Given[]) => given.map(({ stamp }) => stamp);
const offsets = (given: Given[]) => [...new Set(given.map(({ time, stamp = 0 }) => Math.round(time - stamp)))];
const play = (model: Model, options = {}) => new VirtualPlayer([model], options);
const LIVE = { pace: 'live', sound: 'shared', breaks: true } as const;

describe('a file', () => {
  test('is given whole, in real time, with its sound in step and ahead', () => {
    const player = play(film(2000)).run(5000);
    expect(player.outcome).toBe('ended');
    expect(stamps(player.of('picture'))).toEqual(every(40, 2000));
    expect(stamps(player.of('sound'))).toEqual(every(20, 2000));
    expect(offsets([...player.of('picture'), ...player.of('sound')])).toEqual([1100]);
    expect(player.of('picture').filter(({ at, time }) => at !== time)).toEqual([]);
    expect(player.of('sound').at(-1)).toMatchObject({ time: 3080, at: 2930 });
    expect(player.bookmarks.at(-1)).toEqual(['item 0', undefined]);
  });

  test('goes on after a pause with nothing lost or given twice, and says how long it stood', () => {
    const player = play(film(3000)).run(1100).command({ action: 'pause' });
    const { at, position } = player.state;
    player.run(60_000);
    expect(player.given.filter(({ kind, time }) => kind !== 'still' && time >= at)).toEqual([]);
    expect(player.of('still').length).toBeGreaterThan(590);
    player.command({ action: 'toggle' }).run(5000);
    expect(player.state).toMatchObject({ status: 'playing', position, pausedMs: player.state.at - at });
    expect(stamps(player.of('picture'))).toEqual(every(40, 3000));
    expect(stamps(player.of('sound'))).toEqual(every(20, 3000));
    expect(offsets(player.of('sound'))).toEqual(offsets(player.of('picture')));
  });

  test('shows the picture of a seek that is made while paused, and stays paused', () => {
    const player = play(film(60_000)).run(1000).command({ action: 'pause' }).run(500);
    const since = player.now;
    player.command({ action: 'seek', to: 30_010 }).run(2000);
    expect(stamps(player.of('picture', since))).toEqual([30_000]);
    expect(player.of('sound', since)).toEqual([]);
    expect(player.state).toMatchObject({ status: 'paused', position: 30_010 });
  });

  test('lands on the last of ten quick skips, having started only the first and the last', () => {
    const player = play(film(200_000)).run(1100).command({ action: 'pause' });
    const { position } = player.state;
    for (let skip = 0; skip < 10; skip++) player.command({ action: 'skip', by: 10_000 }).run(50);
    player.run(1000);
    expect(player.started.map(({ from }) => from)).toEqual([0, position + 10_000, position + 100_000]);
    expect(player.of('picture').at(-1)?.stamp).toBeCloseTo(position + 100_000, -2);
    expect(player.cues.size).toBe(1);
  });

  test('changes its track where it is', () => {
    const player = play(film(4000)).run(1100).command({ action: 'audioTrack', track: 1 }).run(5000);
    expect(player.state.audioTrack).toBe(1);
    expect(stamps(player.of('picture'))).toEqual(every(40, 4000));
    expect(stamps(player.of('sound'))).toEqual(every(20, 4000));
  });

  test('--duration leaves out a pause', () => {
    const player = play(film(9000), { duration: 2000 }).run(1000).command({ action: 'pause' }).run(5000);
    player.command({ action: 'play' }).run(5000);
    expect(player.outcome).toBe('ended');
    expect(stamps(player.of('picture'))).toEqual(every(40, 2000));
  });

  test('that stalls keeps the late frame’s time, and goes on from where it was', () => {
    const player = play(film(4000, { arrives: (stamp) => (stamp >= 1000 ? 4000 : 0) })).run(10_000);
    expect(stamps(player.of('picture'))).toEqual(every(40, 4000));
    expect(player.of('picture')[25]).toMatchObject({ time: 2100, at: 5100 });
    expect(offsets(player.of('picture').slice(26))).toEqual([4100]);
    expect(stamps(player.of('sound'))).toEqual(every(20, 4000));
    expect(offsets(player.of('sound'))).toEqual([1100, 4100]);
  });

  test('that stalls for good is starved a second after its duration', () => {
    const player = play(film(9000, { arrives: (stamp) => (stamp >= 1000 ? 1e9 : 0) }), { duration: 2000 }).run(9000);
    expect(player.outcome).toBe('starved');
    expect(player.now).toBeCloseTo(4150, -2.5);
  });

  test('does not race through what it missed while the process was suspended', () => {
    const player = play(film(4000)).run(1000);
    player.now += 20_000;
    player.run(5000);
    expect(stamps(player.of('picture'))).toEqual(every(40, 4000));
    expect(player.of('picture').at(-1)?.time).toBeCloseTo(25_060, -2);
  });

  test('whose pictures fail ends with them, though its sound has been read far ahead', () => {
    const player = play(film(60_000)).run(1000);
    for (const { ready } of player.cues.keys()) ready?.reading.ahead.breakOff();
    expect(player.run(500).outcome).toBe('ended');
  });

  test('that is cut off before where it is sought to says so', () => {
    const player = play({ pictures: [], duration: 9000 }, { from: 5000 });
    expect(() => player.run(1000)).toThrow();
    expect(player.sequencer.warning).toBe('it ends before 5.0 s of 9.0 s');
  });

  test('that is cut off says so', () => {
    expect(play({ ...film(1000), duration: 5000 }).run(3000).sequencer.warning).toBe('it ends after 1.0 s of 5.0 s');
  });
});

describe('tracks that start or end apart', () => {
  test('sound that starts first is heard, over black', () => {
    const player = play(film(4000, { pictures: every(40, 4000, 2000) })).run(6000);
    expect(player.given[0]?.kind).toBe('black');
    expect(stamps(player.of('sound'))).toEqual(every(20, 4000));
    expect(offsets(player.of('picture'))).toEqual(offsets(player.of('sound')));
  });

  test('so it is after a seek to before the first picture', () => {
    const player = play(film(4000, { pictures: every(40, 4000, 2000) }), { from: 1000 }).run(6000);
    expect(player.given[0]?.kind).toBe('black');
    expect(stamps(player.of('sound'))).toEqual(every(20, 4000, 1000));
  });

  test('sound that starts later, in one stream, is in step', () => {
    const model = film(9000, { sounds: every(20, 9000, 5000), traits: { sound: 'shared' } });
    const player = play({ ...model, arrives: (stamp) => stamp - 2000 }).run(12_000);
    expect(stamps(player.of('picture'))).toEqual(every(40, 9000));
    expect(stamps(player.of('sound'))).toEqual(every(20, 9000, 5000));
    expect(offsets(player.of('sound'))).toEqual(offsets(player.of('picture')));
  });

  test('a picture that ends first stands, and is repeated, until the sound has ended', () => {
    const player = play(film(3000, { pictures: every(40, 1000) })).run(6000);
    expect(stamps(player.of('sound'))).toEqual(every(20, 3000));
    expect(player.of('repeat').length).toBe(19);
    expect(player.of('still').at(-1)?.time).toBe(4100);
  });
});

describe('timestamps', () => {
  const jumping = (interval: number) => [...every(interval, 1000), ...every(interval, 501_000, 500_000)];

  test('that jump in both tracks are closed up', () => {
    const player = play({ pictures: jumping(40), sounds: jumping(20) }).run(2300);
    expect(stamps(player.of('picture'))).toEqual(jumping(40));
    expect(stamps(player.of('sound'))).toEqual(jumping(20));
    expect(offsets(player.of('picture'))).toEqual(offsets(player.of('sound')));
  });

  test.for([
    [true, 100],
    [false, 0],
  ] as const)('of a silent picture are a break only in a broadcast: %s', ([breaks, after]) => {
    const player = play({ pictures: jumping(40), traits: { breaks } }).run(5000);
    expect(4 * (player.of('picture').length - 25)).toBe(after);
  });

  test('that stand still go on at the usual rate', () => {
    const stuck = (interval: number) => every(interval, 2000).map((stamp) => Math.min(stamp, 1000));
    const player = play({ pictures: stuck(40), sounds: stuck(20) }).run(5000);
    expect(player.of('picture').map(({ time }) => time)).toEqual(every(40, 3100, 1100));
    expect(player.of('sound').map(({ time }) => time)).toEqual(every(20, 3100, 1100));
  });
});

describe('a list', () => {
  const shown = (player: VirtualPlayer) =>
    player.of('picture').flatMap(({ item }, at, all) => (item === all[at - 1]?.item ? [] : [item]));

  test('plays its items with no gap', () => {
    const player = new VirtualPlayer([film(1000), film(4000), film(1000)]).run(9000);
    expect(player.of('picture').map(({ time }) => time)).toEqual(every(40, 7100, 1100));
    expect(player.of('sound').map(({ time }) => time)).toEqual(every(20, 7100, 1100));
    expect(player.state.pausedMs).toBe(0);
  });

  test('is loading, not stalled, while a slow item opens', () => {
    const player = new VirtualPlayer([film(1000), film(1000, { opensIn: 3000 })]).run(9000);
    expect(player.state).toMatchObject({ item: 1, status: 'playing', pausedMs: 2000 });
  });

  test('names an item that fails once, and skips it in the direction of travel', () => {
    const player = new VirtualPlayer([film(1000), film(1000, { fails: () => true }), film(9000)]).run(2000);
    player.command({ action: 'previous' }).run(500).command({ action: 'next' }).run(500);
    expect(shown(player)).toEqual([0, 2, 0, 2]);
    expect(player.problems).toEqual(['Error: Skipped: item 1 is broken']);
  });

  test('goes back to the start of an item that is well begun, and nowhere after its last', () => {
    const player = new VirtualPlayer([film(1000), film(9000)]).run(6000).command({ action: 'next' });
    player.command({ action: 'previous' }).run(500);
    expect(player.state).toMatchObject({ item: 1, position: 0 });
  });

  test('that loops ends when every item has failed', () => {
    const once = film(1000, { fails: (attempt) => attempt > 0 });
    const player = new VirtualPlayer([once, once], { loop: true }).run(9000);
    expect(shown(player)).toEqual([0, 1]);
    expect(player.outcome).toBe('ended');
  });

  test('of which nothing plays is an error', () => {
    const broken = film(1000, { fails: () => true });
    expect(() => new VirtualPlayer([broken, broken]).run(1000)).toThrow('Nothing in the list');
  });
});

describe('what is live', () => {
  test('is given evenly though it comes in bursts, and cannot be paused', () => {
    const player = play(film(4000, { traits: LIVE, arrives: (stamp) => 250 * Math.ceil(stamp / 250) })).run(1000);
    player.command({ action: 'pause' }).run(5000);
    expect(stamps(player.of('picture'))).toEqual(every(40, 4000));
    expect(offsets([...player.of('picture').slice(1), ...player.of('sound')])).toHaveLength(1);
  });

  test('says how old its picture is after a stall, for a freeze to wait out', () => {
    const player = play(
      film(9000, { traits: LIVE, arrives: (stamp) => (stamp > 1000 ? Math.max(stamp, 6000) : stamp) }),
    );
    const { stamp = 0 } = player.run(7000).of('picture').at(-1) as Given;
    expect(player.sequencer.pictureTime).toBe(1100 + 300 + stamp);
  });

  test('a camera skips the backlog that it starts with', () => {
    const player = play({ pictures: every(40, 9000), traits: { pace: 'camera' }, arrives: (stamp) => stamp - 3000 });
    const { time, stamp = 0 } = player.run(2000).of('picture').at(-1) as Given;
    expect(time - (1100 + stamp - 3000)).toBeLessThan(200);
  });

  test('is resumed when it drops, for 30 s', () => {
    const fails = (attempt: number) => attempt % 4 > 0 || attempt > 4;
    const player = play(film(1000, { traits: LIVE, arrives: (stamp) => stamp, drops: true, fails })).run(20_000);
    expect(player.of('picture')).toHaveLength(50);
    expect(player.state.status).toBe('loading');
    expect(player.run(20_000).outcome).toBe('ended');
    expect(player.sequencer.warning).toMatch(/did not come back in 30 s/);
  });

  test('ends when its server ends it', () => {
    expect(play(film(1000, { traits: LIVE, arrives: (stamp) => stamp })).run(2000).outcome).toBe('ended');
  });
});

test('whatever the commands, times rise, nothing is early, sound is in step, and what stood still is counted', () => {
  const command: fc.Arbitrary<PlaybackCommand> = fc.oneof(
    fc.record({ action: fc.constantFrom('play', 'pause', 'toggle', 'next', 'previous') }),
    fc.record({ action: fc.constant('seek'), to: fc.integer({ min: -1000, max: 7000 }) }),
    fc.record({ action: fc.constant('skip'), by: fc.integer({ min: -3000, max: 3000 }) }),
    fc.record({ action: fc.constant('audioTrack'), track: fc.integer({ min: -1, max: 2 }) }),
  );
  const model = fc
    .record({ length: fc.integer({ min: 5, max: 120 }), opensIn: fc.integer({ min: 1, max: 400 }) })
    .map(({ length, opensIn }) => film(40 * length, { opensIn }));
  const steps = fc.array(fc.tuple(fc.nat(500), command), { maxLength: 20 });
  const property = fc.property(
    fc.array(model, { minLength: 1, maxLength: 3 }),
    steps,
    fc.boolean(),
    (models, script, loop) => {
      const player = new VirtualPlayer(models, { loop }).run(450);
      for (const [wait, each] of script) player.command(each).run(wait);
      const frames = player.given.filter(({ kind }) => kind !== 'sound' && kind !== 'still');
      expect(frames.filter(({ time, at }, index) => time > at + 2 || time <= (frames[index - 1]?.time ?? 0))).toEqual(
        [],
      );
      const sounds = player.of('sound');
      expect(sounds.filter(({ time }, index) => time < (sounds[index - 1]?.time ?? 0) + 10)).toEqual([]);

      const { states } = player;
      for (const { time, item, stamp = 0 } of sounds) {
        const state = states.findLast(({ at }) => at <= time + 10);
        expect(state).toMatchObject({ status: 'playing', item });
        expect(Math.abs(time - state!.at - (stamp - state!.position))).toBeLessThan(1);
      }
      let stood = 0;
      states.forEach(({ at, pausedMs }, index) => {
        const before = states[index - 1];
        expect(at).toBeGreaterThanOrEqual(before?.at ?? 0);
        if (before && before.status !== 'playing') stood += Math.max(0, at - Math.max(before.at, frames[0]!.time));
        expect(pausedMs).toBeCloseTo(stood);
      });
      expect(player.cues.size).toBeLessThanOrEqual(2);
    },
  );
  fc.assert(property, { seed: 15, numRuns: 100 });
});
