import { renderSVG } from 'uqr';
import type { JoinInfo } from '../outputs/page-protocol.ts';
import { byId } from './dom.ts';

/** Fills in the screen that is shown between projections. */
export function showJoinInfo(joinInfo: JoinInfo): void {
  const { name, paused, lockedOut, watch } = joinInfo;
  for (const field of ['name', 'address', 'pin', 'command'] as const) byId(field).textContent = joinInfo[field];
  document.title = `${name} · tackcast`;
  byId('how').hidden = paused;
  byId('paused').hidden = !paused && !lockedOut;
  byId('why').textContent = paused
    ? 'Pairing is paused, because too many wrong PINs were tried.'
    : `${lockedOut} is locked out, because it tried too many wrong PINs.`;
  // After the section has been shown, so that a remote's OK presses it.
  requestAnimationFrame(() => byId('resume').focus());

  byId('watch').hidden = !watch;
  if (!watch) return;
  byId('watch-url').textContent = watch.url.replace('http://', '');
  byId('token').textContent = watch.token;
  byId<HTMLImageElement>('qr').src = `data:image/svg+xml,${encodeURIComponent(renderSVG(watch.link, { border: 3 }))}`;
}
