import { append, byId } from '../../../page/dom.ts';
import { LIVE_KINDS } from '../protocol.ts';
import { canCapture, type Device, isHandheld, warningSteps } from './device.ts';
import type { Model, ShowKind } from './model.ts';
import { audienceOf, noticeOf, type Panel, panelOf, statusOf } from './view.ts';

const NEEDS_ENCRYPTION: Record<ShowKind, string> = {
  files: 'The encrypted page hides what you send from others on this network.',
  camera: 'A browser lets only an encrypted page use the camera.',
  screen: 'A browser lets only an encrypted page share a screen.',
};

/** What never changes on this device. */
export function drawDevice(device: Device): void {
  const handheld = isHandheld(device);
  const encrypted = location.protocol === 'https:';
  byId('files-hint').textContent = handheld ? 'From your gallery' : 'Choose files, or drop them here';
  byId('camera-hint').textContent = handheld ? 'Front or back, live' : 'Live, from this device';
  byId('encrypted').hidden = !encrypted;
  byId('unencrypted').hidden = encrypted;
  for (const step of warningSteps(device, location.hostname)) append(byId('warning-steps'), 'li', '', step);
}

/** All but the previews and their controls. */
export function draw(model: Model, device: Device): void {
  const { tv, starting, showing, asking, explaining, problem = '' } = model;
  const panel = panelOf(model);
  const { tone, title, text } = statusOf(model);
  byId('status').dataset.tone = tone;
  say('status-title', title);
  say('status-text', text);
  if (say('problem', problem) && problem) byId('problem').scrollIntoView({ block: 'nearest' });
  say('notice', noticeOf(model));
  say('tv-name', tv?.name ?? 'Present on the TV');
  say('audience', tv && model.visit === 'open' ? audienceOf(tv).join(' ') : '');
  say('choose-title', panel === 'stage' ? 'Show something else' : 'What would you like to show?');
  say('warning-reason', explaining ? NEEDS_ENCRYPTION[explaining] : '');
  document.title = `${title} · ${tv?.name ?? 'tackcast'}`;

  byId<HTMLButtonElement>('enter').disabled = model.visit === 'joining';
  byId<HTMLButtonElement>('choose-files').disabled = starting !== undefined;
  for (const kind of LIVE_KINDS) {
    const button = byId<HTMLButtonElement>(`choose-${kind}`);
    button.hidden = !canCapture(device, kind) || (kind === 'camera' && (starting ?? showing)?.kind === kind);
    button.disabled = (starting ?? asking) !== undefined;
  }
  byId('naming').hidden = panel === 'stage';
  byId('preview').hidden = !(starting ?? showing);
  showPanel(panel);
}

function showPanel(panel: Panel): void {
  const { dataset } = document.body;
  if (dataset.panel === panel) return;
  dataset.panel = panel;
  for (const id of ['join', 'stage', 'warning']) byId(id).hidden = id !== panel;
  byId('choose').hidden = panel !== 'choose' && panel !== 'stage';
  // What had the focus may be gone. It is not given to a button, which a repeated key would press.
  byId(panel === 'warning' ? 'warning-title' : 'status').focus({ preventScroll: true });
  window.scrollTo(0, 0);
}

/** Returns whether it is new. A screen reader would repeat words that were set again. */
function say(id: string, text: string): boolean {
  const element = byId(id);
  if (element.textContent === text) return false;
  element.textContent = text;
  return true;
}
