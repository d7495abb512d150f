import type { Millis } from '../../../../base/units.ts';
import { byId } from '../../../page/dom.ts';

/** How far the preview may be from the TV before it is moved. Each move makes a playing video stutter. */
const DRIFT = { playing: 1000, still: 100 } satisfies Record<string, Millis>;

/** Shows this device's own copy of the file that is on the TV, with no sound. */
export class FilePreview {
  readonly #photo = byId<HTMLImageElement>('photo');
  readonly #film = byId<HTMLVideoElement>('film');
  readonly #none = byId('no-preview');
  #file: File | undefined;
  #url = '';

  constructor() {
    for (const element of [this.#photo, this.#film])
      element.onerror = (): void => {
        if (element.hidden) return;
        element.hidden = true;
        this.#none.hidden = false;
      };
  }

  show(file: File | undefined): void {
    if (file === this.#file) return;
    this.#file = file;
    for (const element of [this.#photo, this.#film, this.#none]) {
      element.hidden = true;
      element.removeAttribute('src');
    }
    this.#film.load();
    URL.revokeObjectURL(this.#url);
    if (!file) return;
    const element = file.type.startsWith('image/') ? this.#photo : this.#film;
    this.#url = URL.createObjectURL(file);
    element.src = this.#url;
    element.hidden = false;
  }

  follow(position: Millis, playing: boolean): void {
    const film = this.#film;
    if (film.hidden || film.readyState === film.HAVE_NOTHING) return;
    const drift = Math.abs(film.currentTime * 1000 - position);
    if (!film.seeking && drift > DRIFT[playing ? 'playing' : 'still']) film.currentTime = position / 1000;
    if (!playing || document.hidden) film.pause();
    else if (film.paused && !film.ended) film.play().catch(() => {});
  }
}
