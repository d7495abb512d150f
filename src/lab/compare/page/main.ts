import './page.css';
import { byId } from '../../../receiver/page/dom.ts';
import type { Comparison, Controls } from '../protocol.ts';
import { addPane } from './pane.ts';

const loss = byId<HTMLInputElement>('loss');
const fade = byId<HTMLSelectElement>('fade');
const socket = new WebSocket(`ws://${location.host}/ws/controls`);

socket.onmessage = ({ data }: MessageEvent<string>): void => {
  const { arms, link, mbps, notes, controls }: Comparison = JSON.parse(data);
  if (!byId('arms').hasChildNodes()) for (const [at, arm] of arms.entries()) addPane(byId('arms'), arm, `/ws/${at}`);
  byId('setup').textContent = `The same ${mbps.toFixed(1)} Mbit/s video, each on its own emulated link: ${link}`;
  byId('notes').textContent = notes.join('\n');
  if (controls.fade === 'link') byId('link-fade').hidden = false;
  if (document.activeElement !== loss) loss.value = String(100 * controls.loss);
  byId('loss-value').textContent = `${(100 * controls.loss).toFixed(1)}%`;
  fade.value = controls.fade;
};
socket.onclose = (): void => {
  byId('setup').textContent = 'The demo has ended.';
  loss.disabled = fade.disabled = true;
};

for (const control of [loss, fade]) {
  control.addEventListener('input', () => {
    const controls = { loss: Number(loss.value) / 100, fade: fade.value } as Controls;
    socket.send(JSON.stringify(controls));
  });
}
