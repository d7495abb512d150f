import '../../../page/base.css';
import './page.css';
import { listenForControls } from '../../../page/controls.ts';
import { byId } from '../../../page/dom.ts';
import type { Refusal } from '../protocol.ts';
import { Watcher } from './watcher.ts';

const REFUSALS: Record<Refusal, string> = {
  token: 'That is not the token. The receiver shows it, and has a new one each time that it starts.',
  guesses: 'Too many wrong tokens were tried. Wait an hour, or restart the receiver.',
  full: 'The receiver has as many viewers as it takes. Try again when one has left.',
};

const video = byId<HTMLVideoElement>('picture');
const input = byId<HTMLInputElement>('token');
let blocked = false;

function show(state: 'door' | 'offline' | 'playing', notice = ''): void {
  document.body.dataset.state = state;
  byId('notice').textContent = notice;
  if (state === 'door') input.focus();
}

/** Where the browser allows no sound yet, the picture plays without it. */
function play(muted: boolean): void {
  blocked = video.muted = muted;
  byId('sound').textContent = muted ? 'Press any key or tap for sound' : '';
  video.play().catch(({ name }: Error) => name === 'NotAllowedError' && !muted && play(true));
}

const watcher = new Watcher({
  onStream(stream): void {
    video.srcObject = stream;
    play(false);
  },
  onRefused(reason): void {
    sessionStorage.removeItem('token');
    byId('refusal').textContent = REFUSALS[reason];
    show('door');
    input.select();
  },
  onStatus: (playing, notice) => show(playing ? 'playing' : 'offline', notice),
});

function watch(token: string): void {
  sessionStorage.setItem('token', token);
  input.blur();
  watcher.start(token);
}

listenForControls({
  setVolume(volume): void {
    video.volume = volume;
    // A phone's browser has no volume of its own.
    video.muted = volume === 0;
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
  const token = location.hash.slice(1) || sessionStorage.getItem('token');
  history.replaceState(null, '', '/');
  if (token) watch(token);
  else show('door');
}
addEventListener('hashchange', useGivenToken);
useGivenToken();
