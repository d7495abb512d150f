import uPlot from 'uplot';
import type { LiveStats, Playing } from '../outputs/page-protocol.ts';
import { append, byId } from './dom.ts';

/** Seconds that each chart spans, at first and at most. */
const LEAST_HISTORY = 10;
const HISTORY = 60;

interface Tile {
  title: string;
  decimals: number;
  /** The chart's top is at least this, so that noise near zero stays flat. */
  leastTop: number;
  value(stats: LiveStats): number | null;
  unit(stats: LiveStats): string;
}

const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

const TILES: Tile[] = [
  {
    title: 'Bitrate',
    decimals: 1,
    leastTop: 1,
    value: (s) => s.videoMbps,
    unit: (s) => `Mbit/s, ${Math.round(s.fps)} fps`,
  },
  { title: 'Latency', decimals: 0, leastTop: 50, value: (s) => s.latencyMs, unit: (s) => `ms, buffer ${s.bufferMs}` },
  { title: 'RTT', decimals: 1, leastTop: 10, value: (s) => s.rttMs, unit: () => 'ms' },
  { title: 'Loss repaired', decimals: 0, leastTop: 10, value: (s) => s.repairedPerSecond, unit: () => 'packets/s' },
  { title: 'TACKs', decimals: 0, leastTop: 60, value: (s) => s.tacksPerSecond, unit: () => 'a second' },
  { title: 'IACKs', decimals: 0, leastTop: 10, value: (s) => s.iacksPerSecond, unit: () => 'a second' },
  {
    title: 'Rebuffering',
    decimals: 1,
    leastTop: 5,
    value: (s) => 100 * s.rebufferRatio,
    unit: (s) => `%, ${plural(s.stalls, 'stall')}`,
  },
  {
    title: 'Macroblocking',
    decimals: 1,
    leastTop: 5,
    value: (s) => 100 * s.damagedShare,
    unit: (s) => `%, ${plural(s.macroblockEvents, 'run')}`,
  },
];

class TileView {
  readonly #tile: Tile;
  readonly #figure: HTMLElement;
  readonly #unit: HTMLElement;
  readonly #box: HTMLElement;
  readonly #chart: uPlot;

  constructor(parent: HTMLElement, tile: Tile) {
    const section = append(parent, 'section', 'tile');
    append(section, 'h2', '', tile.title);
    this.#tile = tile;
    this.#figure = append(section, 'output');
    this.#unit = append(section, 'small');
    this.#box = append(section, 'div', 'chart');
    const options: uPlot.Options = {
      width: 1,
      height: 1,
      padding: [2, 0, 2, 0],
      legend: { show: false },
      cursor: { show: false },
      axes: [{ show: false }, { show: false }],
      scales: {
        x: { time: false, range: (_chart, oldest) => [Math.min(oldest, -LEAST_HISTORY), 0] },
        y: { range: (_chart, _least, most) => [0, Math.max(tile.leastTop, 1.1 * most)] },
      },
      series: [{}, { stroke: '#5eead4', fill: 'rgb(94 234 212 / 16%)', width: 2, points: { show: false } }],
    };
    this.#chart = new uPlot(options, [[], []], this.#box);
  }

  draw(history: LiveStats[]): void {
    const latest = history.at(-1);
    this.#figure.textContent = (latest && this.#tile.value(latest)?.toFixed(this.#tile.decimals)) ?? '–';
    this.#unit.textContent = latest ? this.#tile.unit(latest) : '';
    this.#chart.setSize({ width: this.#box.clientWidth, height: this.#box.clientHeight });
    this.#chart.setData([history.map((_, index) => index + 1 - history.length), history.map(this.#tile.value)]);
  }
}

/** The figures and charts over the picture. */
export class Overlay {
  readonly #panel = byId('overlay');
  readonly #tiles = TILES.map((tile) => new TileView(byId('tiles'), tile));
  #history: LiveStats[] = [];

  start({ sender, transport, width, height, fps }: Playing): void {
    byId('source').textContent =
      `${sender} · ${width}×${height} at ${Number(fps.toFixed(2))} fps · ${transport.toUpperCase()}`;
    this.#history = [];
    this.#draw();
  }

  add(stats: LiveStats): void {
    this.#history = [...this.#history.slice(1 - HISTORY), stats];
    this.#draw();
  }

  toggle(): void {
    this.#panel.hidden = !this.#panel.hidden;
    this.#draw();
  }

  #draw(): void {
    if (!this.#panel.hidden) for (const tile of this.#tiles) tile.draw(this.#history);
  }
}
