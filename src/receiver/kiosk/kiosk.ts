import type { ChildProcess } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { killHelpers, requireChromium, startChromium } from '../../base/chromium.ts';
import type { Millis } from '../../base/units.ts';
import { probe } from '../../ffmpeg/probe.ts';
import { findDesktop } from './desktop.ts';

const FLAGS = ['--kiosk', '--autoplay-policy=no-user-gesture-required'];
const RESTART: Millis = 1000;
/** A browser that fails within this, this many times running, will not work. */
const QUICK_FAILURE = { within: 10_000, times: 3 } as const;
/** Seconds with no page open after which its tab has crashed, or has never loaded. */
const PAGE_GONE = { crashed: 4, loading: 60 } as const;
const CLOSE_TIMEOUT: Millis = 2000;

/** Throws, with the remedy, if there is no browser that can be a kiosk. */
export function requireKioskBrowser(): string {
  return requireChromium('--kiosk');
}

/** A browser that fills this device's own screen with the page, and is started again if it crashes. */
export class Kiosk {
  readonly #browser = requireKioskBrowser();
  readonly #env = { ...process.env, ...findDesktop() };
  readonly #onProblem: (message: string) => void;
  #profile: string | undefined;
  #child: ChildProcess | undefined;
  #exited: Promise<unknown> | undefined;
  #restart: NodeJS.Timeout | undefined;
  #quickFailures = 0;
  #closed = false;
  #watched: () => boolean = () => true;

  /** Throws now if there is no browser or no screen. */
  constructor(onProblem: (message: string) => void) {
    this.#onProblem = onProblem;
  }

  /** `watched` tells whether the page is open. A browser outlives the crash of its tab. */
  async open(url: string, watched: () => boolean): Promise<void> {
    this.#watched = watched;
    const window = await this.#windowFlags();
    if (this.#closed) return;
    // A profile of its own, or a browser that is already open would take the address and ignore the flags.
    this.#profile = mkdtempSync(join(tmpdir(), 'tackcast-kiosk-'));
    this.#launch([...FLAGS, ...window, `--user-data-dir=${this.#profile}`, `${url}#kiosk`]);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#restart);
    this.#child?.kill();
    const timer = setTimeout(() => this.#child?.kill('SIGKILL'), CLOSE_TIMEOUT);
    await this.#exited;
    clearTimeout(timer);
    if (!this.#profile) return;
    await rm(this.#profile, { recursive: true, force: true, maxRetries: 5 }).catch((error: Error) =>
      this.#onProblem(`The kiosk's temporary folder is left behind: ${error.message}`),
    );
  }

  async #windowFlags(): Promise<string[]> {
    const { DISPLAY, WAYLAND_DISPLAY } = this.#env;
    if (process.platform !== 'linux') return [];
    if (WAYLAND_DISPLAY || !DISPLAY) return ['--ozone-platform=wayland'];
    // A bare X server has no window manager to make a window fill the screen.
    const screen = async (): ReturnType<typeof probe> =>
      probe({ url: DISPLAY, options: ['-f', 'x11grab', '-probesize', '32'] }, { env: this.#env });
    const size = (await screen().catch(() => undefined))?.video;
    return size ? ['--window-position=0,0', `--window-size=${size.width + 1},${size.height + 1}`] : [];
  }

  #launch(args: string[]): void {
    const child = startChromium(this.#browser, args, { env: this.#env });
    const startedAt = performance.now();
    let said = '';
    child.stderr.on('data', (text: Buffer) => {
      said = (said + text).slice(-1000);
    });
    let secondsLeft: number = PAGE_GONE.loading;
    const watchdog = setInterval(() => {
      secondsLeft = this.#watched() ? PAGE_GONE.crashed : secondsLeft - 1;
      if (secondsLeft === 0) child.kill('SIGKILL');
    }, 1000);
    this.#child = child;
    this.#exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve)).then((status) => {
      clearInterval(watchdog);
      // Status 0 is someone closing the window, or a launcher that leaves the browser running.
      if (this.#closed || status !== 0) killHelpers(child);
      if (this.#closed || status === 0) return;
      this.#quickFailures = performance.now() - startedAt < QUICK_FAILURE.within ? this.#quickFailures + 1 : 0;
      const cause =
        status instanceof Error
          ? status.message
          : (/[^\]\n]*(display|server)[^\n]*/i.exec(said)?.[0] ?? said.trim().split('\n').at(-1));
      if (this.#quickFailures < QUICK_FAILURE.times) this.#restart = setTimeout(() => this.#launch(args), RESTART);
      else
        this.#onProblem(
          `The kiosk's browser will not start: ${cause?.trim() || 'it gave no reason'}. Open the page by hand.`,
        );
    });
  }
}
