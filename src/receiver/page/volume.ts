import { byId } from './dom.ts';

const STEPS = 10;
/** How long, in ms, a word about the volume stays. */
const LINGER = 2000;
const STORAGE_KEY = 'tackcast.volume';
const STORAGE_VERSION = 1;

interface Setting {
  level: number;
  muted: boolean;
}

/** The volume and mute, which this browser remembers. */
export class Volume {
  readonly #onChange: (gain: number, muted: boolean) => void;
  #setting: Setting = load() ?? { level: STEPS, muted: false };
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `onChange` is also called at once. `gain` is from 0 to 1. */
  constructor(onChange: (gain: number, muted: boolean) => void) {
    this.#onChange = onChange;
    this.#apply();
    if (this.muted || this.#setting.level < STEPS) this.#announce();
  }

  get muted(): boolean {
    return this.#setting.muted;
  }

  toggleMute(): void {
    this.#set({ level: this.#setting.level, muted: !this.muted });
  }

  step(by: number): void {
    this.#set({ level: Math.max(0, Math.min(STEPS, this.#setting.level + by)), muted: false });
  }

  #set(setting: Setting): void {
    this.#setting = setting;
    save(setting);
    this.#apply();
    this.#announce();
  }

  #apply(): void {
    const { level, muted } = this.#setting;
    // Loudness goes with about the square of the gain.
    this.#onChange(muted ? 0 : (level / STEPS) ** 2, muted);
  }

  /** Silence stays on the screen, or whoever comes next would take it for a fault. */
  #announce(): void {
    const { level, muted } = this.#setting;
    const note = byId('volume');
    note.textContent = muted ? 'Muted' : `Volume ${level}`;
    clearTimeout(this.#timer);
    if (!muted && level > 0) this.#timer = setTimeout(() => (note.textContent = ''), LINGER);
  }
}

function load(): Setting | undefined {
  try {
    const { v, level, muted } = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? '{}');
    const valid = v === STORAGE_VERSION && Number.isInteger(level) && level >= 0 && level <= STEPS;
    return valid ? { level, muted: muted === true } : undefined;
  } catch {
    return undefined;
  }
}

function save(setting: Setting): void {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ v: STORAGE_VERSION, ...setting }));
  } catch {
    // A browser may forbid storage. The setting then lasts as long as the page.
  }
}
