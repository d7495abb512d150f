import '../../../page/base.css';
import '../../../page/toolbar.css';
import './page.css';
import { listenForControls } from '../../../page/controls.ts';
import { byId } from '../../../page/dom.ts';
import type { Refusal } from '../protocol.ts';
import { Watcher } from './watcher.ts';

const REFUSALS: Record<Refusal, string> = {
  token: 'That is not the token. The receiver shows it, and has a new one each time that it starts.',
  renewed: 'That projection is over, and this room has a new token for each. The receiver shows it.',
  guesses: 'Too many wrong tokens were tried. Wait an hour, or restart the receiver.',
  full: 'The receiver has as many viewers as it takes. Try again when one has left.',
};
const TOKEN_CHANGED = 'The token has changed. Type the new one, or scan its QR code.';

const video = byId<HTMLVideoElement>('picture');
const input = byId<HTMLInputElement>('token');
let blocked = false;
let silenced = false;

function show(state: 'door' | 'offline' | 'playing', notice = ''): void {
  document.body.dataset.state = state;
  byId('notice').textContent = notice;
  if (state === 'door') input.focus();
}

/** Where the browser allows no sound yet, the picture plays without it. */
function play(withoutSound: boolean): void {
  setBlocked(withoutSound);
  video.play().catch(({ name }: Error) => name === 'NotAllowedError' && !withoutSound && play(true));
}

function setBlocked(isBlocked: boolean): void {
  blocked = isBlocked;
  video.muted = blocked || silenced;
  byId('sound').textContent = blocked ? 'Press any key or tap for sound' : '';
}

const watcher = new Watcher({
  onStream(stream): void {
    video.srcObject = stream;
    if (stream) play(false);
    else setBlocked(false);
  },
  onRefused(reason, worked): void {
    sessionStorage.removeItem('token');
    const changed = worked && reason === 'token';
    byId('refusal').textContent = changed ? TOKEN_CHANGED : REFUSALS[reason];
    if (changed || reason === 'renewed') input.value = '';
    show('door');
    input.select();
  },
  onStatus: (playing, notice) => show(playing ? 'playing' : 'offline', notice),
});

function watch(token: string): void {
  sessionStorage.setItem('token', token);
  // If it is refused, the form shows what was tried, though it came from the address.
  input.value = token;
  input.blur();
  watcher.start(token);
}

listenForControls({
  setVolume(volume): void {
    video.volume = volume;
    // A phone's browser has no volume of its own.
    silenced = volume === 0;
    video.muted = blocked || silenced;
  },
  audioBlocked: () => blocked,
  unblockAudio: () => blocked && play(false),
});
byId('door').addEventListener('submit', (event) => {
  event.preventDefault();
  watch(input.value);
});

/** A QR code brings the token. It is taken out of the address, where anyone could read it. */
function useGivenToken(): void {
  const token = location.hash.slice(1).replace(/%20/g, '') || sessionStorage.getItem('token');
  history.replaceState(null, '', '/');
  if (token) watch(token);
  else show('door');
}
addEventListener('hashchange', useGivenToken);
useGivenToken();
