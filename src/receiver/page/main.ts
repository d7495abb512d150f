import 'uplot/dist/uPlot.min.css';
import './page.css';
import type { FromPage, Invitation, ToPage } from '../web/protocol.ts';
import { byId } from './dom.ts';
import { Overlay } from './overlay.ts';
import { Screen } from './screen.ts';

const RECONNECT_MS = 500;
const REPORT_MS = 500;

let socket: WebSocket | undefined;
let decodingProblem = '';
let sender = '';

function send(message: FromPage): void {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

function notify(text: string): void {
  byId('notice').textContent = decodingProblem || text;
}

const overlay = new Overlay();
const screen = new Screen(byId<HTMLCanvasElement>('picture'), {
  send,
  onProblem(text: string): void {
    decodingProblem = text;
    notify('');
  },
});

function enter(state: 'offline' | 'idle' | 'playing', notice = ''): void {
  document.body.dataset.state = state;
  screen.clear();
  decodingProblem = '';
  notify(notice);
}

function showInvitation(invitation: Invitation): void {
  for (const field of ['name', 'address', 'pin', 'command'] as const) byId(field).textContent = invitation[field];
  document.title = `${invitation.name} · tackcast`;
  byId('how').hidden = invitation.paused;
  byId('paused').hidden = !invitation.paused;
  if (invitation.paused) byId('resume').focus();
}

function onMessage(message: ToPage): void {
  if (message.type === 'idle') {
    enter('idle');
    showInvitation(message.invitation);
  } else if (message.type === 'playing') {
    enter('playing');
    sender = message.playing.sender;
    overlay.start(message.playing);
  } else {
    overlay.add(message.stats);
    notify(message.stats.waiting ? `Waiting for ${sender}…` : '');
  }
}

function connect(): void {
  socket = new WebSocket(`ws://${location.host}/ws`);
  socket.binaryType = 'arraybuffer';
  socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>): void => {
    if (typeof data === 'string') onMessage(JSON.parse(data));
    else screen.receive(data);
  };
  socket.onclose = (): void => {
    enter('offline', 'The receiver is not running. This page will come back when it is.');
    setTimeout(connect, RECONNECT_MS);
  };
}

function toggleFullScreen(): void {
  void (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
}

addEventListener('keydown', (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key.toLowerCase() === 's') overlay.toggle();
  if (event.key.toLowerCase() === 'f') toggleFullScreen();
});
byId('picture').addEventListener('dblclick', toggleFullScreen);
byId('resume').addEventListener('click', () => send({ type: 'resumePairing' }));
setInterval(() => screen.sendReport(), REPORT_MS);
if (location.hash === '#stats') overlay.toggle();
connect();
