import 'uplot/dist/uPlot.min.css';
import './base.css';
import './page.css';
import { listenForControls } from './controls.ts';
import { byId } from './dom.ts';
import { showInvitation } from './join-info.ts';
import { Overlay } from './overlay.ts';
import { Feed, type FeedEvents } from './receiver-socket.ts';
import { type SoundState, Speaker } from './speaker.ts';
import { WakeLock } from './wake-lock.ts';

const SOUND_NOTES: Record<SoundState, string> = {
  fine: '',
  blocked: 'Press any key for sound',
  unsupported: 'This browser cannot decode the sound (Opus)',
};

const overlay = new Overlay();
const wakeLock = new WakeLock();
let soundState: SoundState = 'fine';
let decodingProblem = '';
let sender = '';
let away = false;

const speaker = new Speaker((state) => {
  soundState = state;
  byId('sound').textContent = SOUND_NOTES[state];
});

function notify(text: string): void {
  byId('notice').textContent = decodingProblem || text;
}

function setAway(isAway: boolean): void {
  away = isAway;
  byId('away').textContent = away ? `Contact with ${sender} is lost. Its picture will come back by itself.` : '';
}

const events: FeedEvents = {
  onMessage(message): void {
    if (message.type === 'stats') {
      overlay.add(message.stats);
      notify(message.stats.waiting && !away ? `Waiting for ${sender}…` : '');
      return;
    }
    if (message.type === 'playing') {
      sender = message.playing.sender;
      overlay.start(message.playing);
    }
    const invitation = 'invitation' in message ? message.invitation : null;
    if (invitation) showInvitation(invitation);
    setAway(message.type === 'away' && !!invitation);
    document.body.dataset.state = invitation ? 'idle' : message.type === 'offline' ? 'offline' : 'playing';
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
const feed = new Feed('/ws', byId<HTMLCanvasElement>('picture'), events, speaker);

listenForControls({
  setVolume(volume): void {
    speaker.volume = volume;
  },
  soundBlocked: () => soundState === 'blocked',
  unblockSound: () => speaker.unblock(),
  toggleStatistics: () => overlay.toggle(),
});
byId('resume').addEventListener('click', () => feed.send({ type: 'resumePairing' }));
if (location.hash === '#stats') overlay.toggle();
if (location.hash === '#kiosk') document.body.classList.add('kiosk');
