import type { Millis } from '../../../../base/units.ts';
import { clockTime } from '../../../../base/words.ts';
import { type PlaybackCommand, positionAt } from '../../../../media/playback.ts';
import { byId } from '../../../page/dom.ts';
import type { VisitState } from '../protocol.ts';
import { FilePreview } from './file-preview.ts';
import { type Point, swipeBetween } from './gestures.ts';

const REDRAW: Millis = 250;
const KEY_SKIP: Millis = 10_000;
const KEYS: Record<string, PlaybackCommand> = {
  ArrowLeft: { action: 'previous' },
  ArrowRight: { action: 'next' },
  PageUp: { action: 'previous' },
  PageDown: { action: 'next' },
};

/** The remote control for photos and videos. */
export class Gallery {
  readonly #send: (command: PlaybackCommand) => void;
  readonly #preview = new FilePreview();
  readonly #seek = byId<HTMLInputElement>('seek');
  #files: File[] | undefined;
  #state: VisitState | undefined;
  #heardAt: Millis = 0;
  #dragging = false;

  constructor(send: (command: PlaybackCommand) => void) {
    this.#send = send;
    for (const action of ['previous', 'toggle', 'next'] as const) byId(action).onclick = (): void => send({ action });
    document.addEventListener('keydown', (event) => this.#onKey(event));
    this.#listenToSeekBar();
    this.#listenToSwipes();
    setInterval(() => this.#files && this.#drawTime(), REDRAW);
  }

  /** `state` is left out until it is of these files. */
  show(files: File[] | undefined, state: VisitState | undefined): void {
    if (state !== this.#state) this.#heardAt = performance.now();
    this.#files = files;
    this.#state = state;
    const playback = state?.playback;
    const item = playback?.item ?? 0;
    const file = files?.[item];
    byId('gallery').hidden = !files;
    this.#preview.show(file);
    if (!files) return;
    byId('file-name').textContent = file?.name ?? '';
    byId('place').textContent = files.length > 1 ? `${item + 1} of ${files.length}` : '';
    for (const id of ['previous', 'next']) byId(id).hidden = files.length < 2;
    byId<HTMLButtonElement>('previous').disabled = !this.#canMove('previous');
    byId<HTMLButtonElement>('next').disabled = !this.#canMove('next');
    const paused = playback?.status === 'paused';
    byId('toggle').hidden = !playback?.canPause;
    byId('toggle').setAttribute('aria-label', paused ? 'Play' : 'Pause');
    byId('toggle-icon').setAttribute('href', paused ? '#icon-play' : '#icon-pause');
    const progress = state?.upload?.progress ?? 0;
    byId('upload').hidden = progress >= 1;
    byId('uploaded').textContent = `Sending: ${Math.floor(progress * 100)}%`;
    byId<HTMLProgressElement>('progress').value = progress;
    this.#drawTime();
  }

  #drawTime(): void {
    const playback = this.#state?.playback;
    byId('timeline').hidden = !playback?.duration || !playback.canPause;
    if (!playback) return;
    const position = positionAt(playback, performance.now() - this.#heardAt);
    this.#seek.max = String(playback.duration ?? 0);
    this.#seek.disabled = !playback.canSeek;
    if (!this.#dragging) this.#seek.value = String(position);
    const shown = this.#dragging ? this.#seek.valueAsNumber : position;
    this.#seek.setAttribute('aria-valuetext', clockTime(shown));
    byId('position').textContent = clockTime(shown);
    byId('duration').textContent = clockTime(playback.duration ?? 0);
    this.#preview.follow(shown, playback.status === 'playing' && !this.#dragging);
  }

  /** Going on from the last would end the presentation, which a swipe too many must not do. */
  #canMove(action: PlaybackCommand['action']): boolean {
    const playback = this.#state?.playback;
    if (!playback) return false;
    return action === 'next' ? playback.item + 1 < playback.items : playback.item > 0;
  }

  #onKey(event: KeyboardEvent): void {
    const command = KEYS[event.key];
    if (!this.#files || !command || event.altKey || event.metaKey || event.ctrlKey) return;
    if (event.target === this.#seek)
      this.#send({ action: 'skip', by: command.action === 'next' ? KEY_SKIP : -KEY_SKIP });
    else if (event.target instanceof HTMLInputElement) return;
    else if (this.#canMove(command.action)) this.#send(command);
    event.preventDefault();
  }

  #listenToSeekBar(): void {
    this.#seek.oninput = (): void => {
      this.#dragging = true;
      this.#drawTime();
    };
    this.#seek.onchange = (): void => {
      const to = Math.round(this.#seek.valueAsNumber);
      this.#send({ action: 'seek', to });
      this.#dragging = false;
      // The thumb stays where it was let go until the TV answers.
      if (this.#state?.playback)
        this.#state = { ...this.#state, playback: { ...this.#state.playback, status: 'loading', position: to } };
    };
    this.#seek.onblur = (): void => {
      this.#dragging = false;
    };
  }

  #listenToSwipes(): void {
    const area = byId('preview');
    let from: Point | undefined;
    const drag = (pixels: number): void => area.style.setProperty('--dragged', `${pixels}px`);
    area.onpointerdown = (event): void => {
      from = this.#files && event.isPrimary ? { x: event.x, y: event.y } : undefined;
      if (from) area.setPointerCapture(event.pointerId);
    };
    area.onpointermove = ({ x }): void => from && drag(x - from.x);
    // Chromium takes a quick swipe for a fling, though nothing scrolls, and spends the next tap on stopping it.
    const keepSideways = (event: TouchEvent): void => {
      const touch = event.touches.length === 1 ? event.touches[0] : undefined;
      if (!from || !touch || !event.cancelable) return;
      if (Math.abs(touch.clientX - from.x) > Math.abs(touch.clientY - from.y)) event.preventDefault();
    };
    area.addEventListener('touchmove', keepSideways, { passive: false });
    area.onpointerup = (event): void => {
      const action = from && swipeBetween(from, event);
      if (action && this.#canMove(action)) this.#send({ action });
    };
    area.onlostpointercapture = (): void => {
      from = undefined;
      drag(0);
    };
  }
}
