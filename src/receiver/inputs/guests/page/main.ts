import './page.css';
import { byId } from '../../../page/dom.ts';
import { WakeLock } from '../../../page/wake-lock.ts';
import { LIVE_KINDS } from '../protocol.ts';
import { checkLimits, DISK_RESERVE } from '../uploads/limits.ts';
import { exchangeCode, explain, fetchTv, visitApi } from './api.ts';
import type { Device } from './device.ts';
import { draw, drawDevice } from './draw.ts';
import { FileShow } from './file-show.ts';
import { arrivalIn, codeIn, secureAddress } from './fragment.ts';
import { Gallery } from './gallery.ts';
import { isDoublePress, type Press } from './gestures.ts';
import { LiveControls } from './live-controls.ts';
import { LiveShow } from './live-show.ts';
import { Presenter } from './presenter.ts';
import type { Show } from './show.ts';
import { Stored } from './storage.ts';
import { Store } from './store.ts';

const device: Device = {
  userAgent: navigator.userAgent,
  touchPoints: navigator.maxTouchPoints,
  coarsePointer: matchMedia('(pointer: coarse)').matches,
  secure: isSecureContext,
  webRtc: 'RTCPeerConnection' in window,
  userMedia: navigator.mediaDevices?.getUserMedia !== undefined,
  displayMedia: navigator.mediaDevices?.getDisplayMedia !== undefined,
};
const token = new Stored('sessionStorage', 'tackcast.visit.1');
const name = new Stored('localStorage', 'tackcast.name.1');
const codeField = byId<HTMLInputElement>('code');
const nameField = byId<HTMLInputElement>('name');
const picker = byId<HTMLInputElement>('files');
const store = new Store();
const wakeLock = new WakeLock();
const gallery = new Gallery((command) => presenter?.command(command));
const live = new LiveControls(store, { start, stop: (message) => presenter?.stop(message) });
let presenter: Presenter | undefined;
let lastPress: Press | undefined;

function render(): void {
  const { model } = store;
  const { starting, showing, state, tv } = model;
  const show = (starting ? !starting.cancelled : showing) ? presenter?.show : undefined;
  draw(model, device);
  gallery.show(show instanceof FileShow ? show.files : undefined, starting ? undefined : state);
  live.show(show instanceof LiveShow ? show : undefined);
  wakeLock.hold(show !== undefined);
  nameField.value = name.value;
  if (tv && model.explaining)
    byId<HTMLAnchorElement>('secure-link').href = secureAddress(
      location.hostname,
      tv.securePort,
      token.value,
      name.value,
    );
}

function start(show: Show): void {
  void presenter?.start(show, name.value);
}

function showFiles(files: File[]): void {
  const { tv, visit } = store.model;
  if (!tv || visit !== 'open' || files.length === 0) return;
  try {
    // The TV's own check, on a disk with as much room as it has stated.
    checkLimits(files, tv.limits.totalBytes + DISK_RESERVE);
    start(new FileShow(files));
  } catch (refusal) {
    store.dispatch({ type: 'problem', message: explain(refusal) });
  }
}

async function visitWith(newToken: string): Promise<void> {
  presenter?.leave();
  presenter?.close();
  token.value = newToken;
  presenter = new Presenter(visitApi(newToken), store);
  store.dispatch({ type: 'joined' });
  await presenter.run();
  if (store.model.farewell) token.value = '';
}

async function join(typed: string): Promise<void> {
  const code = codeIn(typed);
  if (store.model.visit === 'joining') return;
  // Such a slip does not use up a guess.
  if (!code)
    return store.dispatch({ type: 'notJoined', message: 'The code has six digits. Type them as the TV shows them.' });
  store.dispatch({ type: 'joining' });
  try {
    void visitWith(await exchangeCode(code));
    codeField.value = '';
  } catch (error) {
    store.dispatch({ type: 'notJoined', message: explain(error) });
    codeField.select();
  }
}

/** The fragment is taken out of the address, where it could be seen, bookmarked or passed on. */
function followAddress(): void {
  const arrival = arrivalIn(location.hash);
  history.replaceState(null, '', location.pathname);
  if (arrival && 'token' in arrival) {
    if (arrival.name) name.value = arrival.name;
    if (!presenter || arrival.token !== token.value) void visitWith(arrival.token);
    return;
  }
  if (token.value && !presenter) void visitWith(token.value);
  if (arrival) void join(arrival.code);
}

/** For a button that starts or ends something. */
function onSinglePress(id: string, action: () => unknown): void {
  byId(id).onclick = (event): void => {
    const press = { x: event.clientX, y: event.clientY, at: event.timeStamp };
    event.preventDefault();
    if (isDoublePress(lastPress, press)) return;
    lastPress = press;
    action();
  };
}

onSinglePress('choose-files', () => picker.click());
for (const kind of LIVE_KINDS)
  onSinglePress(`choose-${kind}`, () =>
    device.secure ? live.capture(kind) : store.dispatch({ type: 'explain', kind }),
  );
onSinglePress('encrypt', () => store.dispatch({ type: 'explain', kind: 'files' }));
onSinglePress('back', () => store.dispatch({ type: 'explain', kind: undefined }));
onSinglePress('stop', () => presenter?.stop());
onSinglePress('flip', () => live.switchCamera());
onSinglePress('microphone', () => live.toggleMicrophone());
// A double click on a choice must not get past the explanation unread.
byId('secure-link').onclick = ({ detail }): boolean => detail < 2;
byId('join').onsubmit = (event): void => {
  event.preventDefault();
  void join(codeField.value);
};
nameField.oninput = (): void => {
  name.value = nameField.value;
};
picker.onchange = (): void => {
  showFiles(Array.from(picker.files ?? []));
  // Or else the same files could not be chosen again.
  picker.value = '';
};
document.ondragover = (event): void => {
  if (!event.dataTransfer?.types.includes('Files')) return;
  event.preventDefault();
  byId('drop').hidden = byId('choose').hidden;
};
document.ondragleave = (): void => {
  byId('drop').hidden = true;
};
document.ondrop = (event): void => {
  if (!event.dataTransfer?.types.includes('Files')) return;
  event.preventDefault();
  if (!byId('choose').hidden) showFiles(Array.from(event.dataTransfer.files));
  byId('drop').hidden = true;
};
window.addEventListener('hashchange', followAddress);
window.addEventListener('pagehide', () => presenter?.leave());

drawDevice(device);
store.onChange(render);
followAddress();
render();
// Only for its name, above the field for the code. A visit asks for itself.
if (!presenter)
  fetchTv().then(
    (tv) => store.dispatch({ type: 'tv', tv }),
    () => {},
  );
