import 'uplot/dist/uPlot.min.css';
import './page.css';
import type { Invitation } from '../web/protocol.ts';
import { byId } from './dom.ts';
import { Feed, type FeedEvents } from './feed.ts';
import { Overlay } from './overlay.ts';

const overlay = new Overlay();
let decodingProblem = '';
let sender = '';

function notify(text: string): void {
  byId('notice').textContent = decodingProblem || text;
}

function showInvitation(invitation: Invitation): void {
  for (const field of ['name', 'address', 'pin', 'command'] as const) byId(field).textContent = invitation[field];
  document.title = `${invitation.name} · tackcast`;
  byId('how').hidden = invitation.paused;
  byId('paused').hidden = !invitation.paused && !invitation.lockedOut;
  byId('why').textContent = invitation.paused
    ? 'Pairing is paused, because too many wrong PINs were tried.'
    : `${invitation.lockedOut} is locked out, because it tried too many wrong PINs.`;
  byId('resume').focus();
}

const events: FeedEvents = {
  onMessage(message): void {
    if (message.type === 'stats') {
      overlay.add(message.stats);
      notify(message.stats.waiting ? `Waiting for ${sender}…` : '');
      return;
    }
    document.body.dataset.state = message.type;
    notify(message.type === 'offline' ? 'The receiver is not running. This page will come back when it is.' : '');
    if (message.type === 'idle') showInvitation(message.invitation);
    if (message.type !== 'playing') return;
    sender = message.playing.sender;
    overlay.start(message.playing);
  },
  onProblem(text): void {
    decodingProblem = text;
    notify('');
  },
};
const feed = new Feed('/ws', byId<HTMLCanvasElement>('picture'), events);

function toggleFullScreen(): void {
  void (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
}

addEventListener('keydown', (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key.toLowerCase() === 's') overlay.toggle();
  if (event.key.toLowerCase() === 'f') toggleFullScreen();
});
byId('picture').addEventListener('dblclick', toggleFullScreen);
byId('resume').addEventListener('click', () => feed.send({ type: 'resumePairing' }));
if (location.hash === '#stats') overlay.toggle();
