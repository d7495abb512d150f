import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { lstatSync, readlinkSync, rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { WebSocket } from 'ws';
import { killHelpers, requireChromium, startChromium } from '../../base/chromium.ts';
import { TackcastError } from '../../base/errors.ts';
import type { Millis } from '../../base/units.ts';
import { MAX_FRAME_BYTES } from '../../media/frame.ts';
import { startWebServer } from '../../net/web-server.ts';
import type { FromPage, ToPage } from './protocol.ts';

/** Long enough for a browser's first start on a small board. */
export const BROWSER_TIMEOUT: Millis = 40_000;
const FLAGS = [
  // Software codecs, as the other arms have.
  ...['--headless=new', '--disable-gpu', '--mute-audio'],
  // The tunnel is on loopback, which only a page that may use the camera is let onto. This one never asks for it.
  ...['--allow-loopback-in-peer-connection', '--use-fake-ui-for-media-stream'],
  ...['--disable-background-timer-throttling', '--disable-renderer-backgrounding'],
];
/** Each of these would send multicast on the real network. */
const WITHOUT = ['WebRtcHideLocalIpsWithMdns', 'MediaRouter'];

type Events = { [Type in FromPage['type']]: [message: Extract<FromPage, { type: Type }>] } & {
  encoded: [frame: Buffer];
  opened: [];
};

/** A headless Chromium that runs one end of a WebRTC connection. */
export class WebRtcBrowser extends EventEmitter<Events> {
  readonly #end = new AbortController();
  /** Aborts, with the reason, when it can do no more. */
  readonly ended: AbortSignal;
  readonly #cleanUps: (() => Promise<unknown>)[] = [];
  #page: WebSocket | undefined;

  private constructor(stop: AbortSignal) {
    super();
    this.ended = AbortSignal.any([stop, this.#end.signal]);
    this.on('failed', ({ message }) => this.#fail(message));
  }

  /** Runs `work` once the page is open, and leaves nothing behind. */
  static async use<T>(stop: AbortSignal, work: (browser: WebRtcBrowser) => Promise<T>): Promise<T> {
    const browser = new WebRtcBrowser(stop);
    try {
      await browser.#start();
      return await work(browser);
    } finally {
      for (const cleanUp of browser.#cleanUps.reverse()) await cleanUp();
    }
  }

  /** Bytes that the page has not yet taken. */
  get backlog(): number {
    return this.#page?.bufferedAmount ?? 0;
  }

  send(message: ToPage): void {
    this.#page?.send(JSON.stringify(message));
  }

  sendPicture(pixels: Buffer, onSent: () => void): void {
    this.#page?.send(pixels, onSent);
  }

  /** The next message of this type. Rejects with `late` if it does not come in time. */
  async next<Type extends keyof Events>(type: Type, late: string): Promise<Events[Type][0]> {
    const timer = setTimeout(() => this.#fail(late), BROWSER_TIMEOUT);
    try {
      return (await once(this, type, { signal: this.ended }))[0];
    } catch {
      throw this.ended.reason;
    } finally {
      clearTimeout(timer);
    }
  }

  async #start(): Promise<void> {
    const program = requireChromium('webrtc');
    const key = randomBytes(16).toString('hex');
    const server = await startWebServer(0, {
      page: new URL('./page/', import.meta.url),
      sockets: { [`/ws/${key}`]: (page) => this.#attach(page) },
      largestMessage: MAX_FRAME_BYTES,
    });
    this.#cleanUps.push(server.close);
    const profile = await mkdtemp(join(tmpdir(), 'tackcast-webrtc-'));
    this.#cleanUps.push(async () => removeProfile(profile));
    const args = [...FLAGS, `--user-data-dir=${profile}`, `${server.url}#${key}`];
    const child = startChromium(program, args, { without: WITHOUT });
    let said = '';
    child.stderr.on('data', (text: Buffer) => {
      said = (said + text).slice(-1000);
    });
    const exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve));
    void exited.then((status) => this.#fail(status instanceof Error ? status.message : quitWith(said)));
    const kill = (): void => {
      child.kill('SIGKILL');
      killHelpers(child);
    };
    // A receiver that is stopped does not wait for its trial.
    const onExit = (): void => {
      kill();
      removeProfile(profile);
    };
    process.once('exit', onExit);
    this.#cleanUps.push(() => {
      kill();
      return exited.then(() => process.off('exit', onExit));
    });
    await this.next('opened', 'it did not open its page');
  }

  #attach(page: WebSocket): void {
    if (this.#page) return void page.close();
    this.#page = page.on('close', () => this.#fail('its page crashed'));
    page.on('message', (data: Buffer, binary) => {
      const message = binary ? undefined : (JSON.parse(String(data)) as FromPage);
      if (message) (this as EventEmitter).emit(message.type, message);
      else this.emit('encoded', data);
    });
    this.emit('opened');
  }

  #fail(cause: string): void {
    this.#end.abort(new TackcastError('RIVAL_UNUSABLE', `Chromium failed to run WebRTC: ${cause}.`));
  }
}

/** Its last words, without their time and place. */
function quitWith(said: string): string {
  const last = said
    .trim()
    .split('\n')
    .at(-1)
    ?.replace(/^\[.*?\] /, '')
    .replace(/\.$/, '');
  return last ? `it quit (${last.slice(0, 200)})` : 'it quit';
}

/** A headless browser also leaves a folder beside its profile, with the socket that the profile links to. */
function removeProfile(profile: string): void {
  const remove = (folder: string): void => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  const link = join(profile, 'SingletonSocket');
  try {
    const folder = lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() && dirname(readlinkSync(link));
    if (folder && dirname(folder) === dirname(profile)) remove(folder);
    remove(profile);
  } catch {
    // The system clears its temporary folder in time.
  }
}
