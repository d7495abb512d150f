import { byId } from '../../../page/dom.ts';
import type { LiveKind } from '../protocol.ts';
import { captureCamera, captureMicrophone, captureOtherCamera, captureScreen, listCameras } from './capture.ts';
import { captureAdvice } from './device.ts';
import { LiveShow } from './live-show.ts';
import type { Store } from './store.ts';

export interface LiveActions {
  start(show: LiveShow): void;
  stop(message: string): void;
}

/** Asks the browser for a camera or a screen, and has their preview and buttons. */
export class LiveControls {
  readonly #store: Store;
  readonly #actions: LiveActions;
  readonly #mirror = byId<HTMLVideoElement>('mirror');
  #show: LiveShow | undefined;

  constructor(store: Store, actions: LiveActions) {
    this.#store = store;
    this.#actions = actions;
  }

  /** It must be called from a click. */
  capture(kind: LiveKind): Promise<void> {
    return this.#ask(kind, async () => {
      this.#actions.start(new LiveShow(kind, await (kind === 'camera' ? captureCamera() : captureScreen())));
    });
  }

  switchCamera(): Promise<void> {
    return this.#ask('camera', async () => {
      const show = this.#show;
      try {
        await show?.replacePicture(await captureOtherCamera(show.picture));
        this.#preview();
      } catch (error) {
        if (show === this.#show) this.#actions.stop(captureAdvice('camera', error as Error));
      }
    });
  }

  /** A projection has sound or has none from its start, so this begins another with the same picture. */
  toggleMicrophone(): Promise<void> {
    return this.#ask('microphone', async () => {
      const show = this.#show;
      const sound = show?.hasSound === false ? (await captureMicrophone()).getTracks() : [];
      if (show && show === this.#show)
        this.#actions.start(new LiveShow('camera', new MediaStream([show.picture.clone(), ...sound])));
      else for (const track of sound) track.stop();
    });
  }

  show(show: LiveShow | undefined): void {
    const { asking, starting } = this.#store.model;
    for (const id of ['flip', 'microphone']) byId(id).setAttribute('aria-disabled', String(!!(asking ?? starting)));
    if (show === this.#show) return;
    this.#show = show;
    this.#preview();
    byId('camera-controls').hidden = show?.kind !== 'camera';
    byId('microphone').textContent = `Turn microphone ${show?.hasSound ? 'off' : 'on'}`;
    byId('sound').textContent = show ? soundInWords(show) : '';
    if (show?.kind !== 'camera') return;
    void listCameras().then((cameras) => {
      byId('flip').hidden = cameras.length < 2;
    });
  }

  /** A whole screen has none, since it would show itself within itself. */
  #preview(): void {
    const settings = this.#show?.picture.getSettings();
    const wholeScreen = settings?.displaySurface === 'monitor';
    byId('whole-screen').hidden = !wholeScreen;
    this.#mirror.hidden = !this.#show || wholeScreen;
    this.#mirror.srcObject = this.#show && !wholeScreen ? new MediaStream([this.#show.picture]) : null;
    this.#mirror.classList.toggle('mirrored', settings?.facingMode === 'user');
  }

  async #ask(wanted: LiveKind | 'microphone', capture: () => Promise<void>): Promise<void> {
    const store = this.#store;
    if (store.model.asking || store.model.starting) return;
    store.dispatch({ type: 'asking', kind: wanted === 'screen' ? 'screen' : 'camera' });
    await capture().catch((error: Error) => store.dispatch({ type: 'problem', message: captureAdvice(wanted, error) }));
    store.dispatch({ type: 'asked' });
  }
}

function soundInWords({ kind, hasSound }: LiveShow): string {
  if (kind === 'camera') return hasSound ? 'The microphone is on. If the TV howls, move away from it.' : '';
  return hasSound
    ? 'Its sound plays on the TV.'
    : 'It has no sound. For sound, share a tab and tick its audio, if your browser offers that.';
}
