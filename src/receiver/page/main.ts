import 'uplot/dist/uPlot.min.css';
import './base.css';
import './page.css';
import './join-info.css';
import './playback-bar.css';
import { listenForControls } from './controls.ts';
import { byId } from './dom.ts';
import { fitJoinInfo, showJoinInfo } from './join-info.ts';
import { Overlay } from './overlay.ts';
import { PlaybackControls } from './playback-controls.ts';
import { ReceiverSocket, type SocketEvents } from './receiver-socket.ts';
import { type AudioState, Speaker } from './speaker.ts';
import { WakeLock } from './wake-lock.ts';

const AUDIO_NOTES: Record<AudioState, string> = {
  fine: '',
  blocked: 'Press any key for sound',
  unsupported: 'This browser cannot decode the sound (Opus)',
};

const overlay = new Overlay();
const playback = new PlaybackControls((command) => socket.send({ type: 'command', command }));
const wakeLock = new WakeLock();
let audioState: AudioState = 'fine';
let decodingProblem = '';
let sender = '';
let away = false;

const speaker = new Speaker((state) => {
  audioState = state;
  byId('sound').textContent = AUDIO_NOTES[state];
});

function notify(text: string): void {
  byId('notice').textContent = decodingProblem || text;
}

function setAway(isAway: boolean): void {
  away = isAway;
  byId('away').textContent = away ? `Contact with ${sender} is lost. Its picture will come back by itself.` : '';
}

const events: SocketEvents = {
  onMessage(message): void {
    if (message.type === 'stats') {
      overlay.add(message.stats);
      notify(message.stats.waiting && !away ? `Waiting for ${sender}…` : '');
      return;
    }
    if (message.type === 'playback') {
      playback.show({ ...message.playback, at: performance.now() + message.playback.at });
      return;
    }
    if (message.type !== 'away') playback.show(undefined);
    if (message.type === 'playing') {
      sender = message.playing.sender;
      overlay.start(message.playing);
    }
    const joinInfo = 'invitation' in message ? message.invitation : null;
    if (joinInfo) showJoinInfo(joinInfo);
    setAway(message.type === 'away' && !!joinInfo);
    document.body.dataset.state = joinInfo ? 'idle' : message.type === 'offline' ? 'offline' : 'playing';
    fitJoinInfo();
    notify(
      message.type === 'offline'
        ? message.reason || 'The receiver is not running. This page will come back when it is.'
        : '',
    );
    // A kiosk has no keyboard to wake it with.
    wakeLock.hold(location.hash === '#kiosk' || message.type === 'playing' || message.type === 'away');
  },
  onProblem(text): void {
    decodingProblem = text;
    notify('');
  },
};
const socket = new ReceiverSocket('/ws', byId<HTMLCanvasElement>('picture'), events, speaker);

listenForControls({
  setVolume(volume): void {
    speaker.volume = volume;
  },
  audioBlocked: () => audioState === 'blocked',
  unblockAudio: () => speaker.unblock(),
  toggleStatistics: () => overlay.toggle(),
  onKey: (key, repeat) => playback.onKey(key, repeat),
});
addEventListener('resize', fitJoinInfo);
byId('resume').addEventListener('click', () => socket.send({ type: 'resumePairing' }));
if (location.hash === '#stats') overlay.toggle();
if (location.hash === '#kiosk') document.body.classList.add('kiosk');
