import './page.css';
import { byId } from '../../../receiver/page/dom.ts';
import { type Controls, type FromComparePage, MAX_LOSS, type Setup, type ToComparePage } from '../protocol.ts';
import { Pane } from './pane.ts';

const ADDRESS = `ws://${location.host}/ws/controls`;
const RECONNECT_MS = 500;
/** The slider's top in percent, unless the link begins above it. */
const USUAL_TOP = 10;

const loss = byId<HTMLInputElement>('loss');
const fade = byId<HTMLSelectElement>('fade');
const reset = byId<HTMLButtonElement>('reset');
const socket = new WebSocket(ADDRESS);
let panes: Pane[] = [];
const countedSeconds: number[] = [];
/** While a change is on its way, an answer to an earlier one must not pull the controls back. */
let unanswered = 0;

function showSetup({ arms, link, mbps, notes, controls, initial }: Setup): void {
  if (panes.length === 0) panes = arms.map((arm, at) => new Pane(byId('arms'), arm, `/ws/${at}`));
  byId('setup').textContent = `The same ${mbps.toFixed(1)} Mbit/s video, each on its own emulated link: ${link}`;
  byId('notes').textContent = notes.join('\n');
  byId('link-fade').hidden = initial.fade !== 'link';
  byId('loss-value').textContent = `${Number((100 * controls.loss).toPrecision(3))}%`;
  for (const control of [loss, fade, reset]) control.disabled = false;
  unanswered = Math.max(0, unanswered - 1);
  if (unanswered > 0) return;
  loss.max = String(Math.max(USUAL_TOP, Math.ceil(100 * Math.min(MAX_LOSS, initial.loss))));
  loss.value = String(100 * controls.loss);
  fade.value = controls.fade;
}

function showCounted(): void {
  const seconds = Math.round(Math.max(...countedSeconds));
  const minutes = Math.floor(seconds / 60);
  byId('counted').textContent = `${minutes > 0 ? `${minutes} min ` : ''}${seconds % 60} s`;
}

/** The next demo may have other arms, so the page starts afresh. */
function reloadWhenBack(): void {
  const probe = new WebSocket(ADDRESS);
  probe.onopen = (): void => location.reload();
  probe.onclose = (): void => void setTimeout(reloadWhenBack, RECONNECT_MS);
}

function send(message: FromComparePage): void {
  unanswered++;
  socket.send(JSON.stringify(message));
}

socket.onmessage = ({ data }: MessageEvent<string>): void => {
  const message: ToComparePage = JSON.parse(data);
  if (message.type === 'setup') {
    showSetup(message);
    return;
  }
  panes[message.arm]?.show(message.reading, message.ended);
  countedSeconds[message.arm] = message.reading.seconds;
  showCounted();
};
socket.onclose = (): void => {
  document.body.classList.add('ended');
  byId('setup').textContent = 'The demo has ended. This page will come back when it is started again.';
  for (const control of [loss, fade, reset]) control.disabled = true;
  for (const pane of panes) pane.showEnded();
  setTimeout(reloadWhenBack, RECONNECT_MS);
};

loss.addEventListener('input', () => send({ loss: Number(loss.value) / 100 }));
fade.addEventListener('input', () => send({ fade: fade.value as Controls['fade'] }));
reset.addEventListener('click', () => send({ reset: true }));
