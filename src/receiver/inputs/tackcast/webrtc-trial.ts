import { randomBytes } from 'node:crypto';
import { sleepUntil } from '../../../base/real-time.ts';
import type { Millis } from '../../../base/units.ts';
import { TOKEN_BYTES } from '../../../carriers/keys.ts';
import { Tunnel } from '../../../carriers/tunnel.ts';
import { BROWSER_TIMEOUT, WebRtcBrowser } from '../../../carriers/webrtc/browser.ts';
import { indexOfCode } from '../../../media/frame-code.ts';
import { routeTo } from '../../../net/route.ts';
import type { ClockSync } from '../../../protocol/clock-sync.ts';
import type { ControlBody } from '../../../protocol/control-messages.ts';
import type { TackSession } from '../../../protocol/session-setup.ts';
import { ShownFrames, sendShown } from '../../../protocol/shown-frames.ts';
import { round } from '../../../protocol/summary.ts';
import type { TackServer } from '../../../transport/internal.ts';
import { shortestFreeze } from '../../playout/metrics.ts';

const REPORT_INTERVAL: Millis = 1000;

/** The receiver's side of a WebRTC trial. Chromium plays it, and this notes which frame it showed when. */
export async function answerWebRtc(
  session: TackSession,
  server: TackServer,
  clock: ClockSync,
  offer: ControlBody<'webrtc'>,
): Promise<void> {
  const token = randomBytes(TOKEN_BYTES);
  const tunnel = await Tunnel.fromSender(server, token);
  const { shown, ...result } = await WebRtcBrowser.use(session.ended, async (browser) => {
    browser.send({ type: 'receive', ...offer, port: tunnel.port });
    const { sdp } = await browser.next('sdp', 'it gave no answer');
    session.send('webrtcAnswer', { sdp, token: token.toString('hex') });
    const trial = await session.next('webrtcPlay', BROWSER_TIMEOUT);
    const [loop, sentBefore, startedAt] = [performance.eventLoopUtilization(), tunnel.sent, performance.now()];
    const shown = await watch(browser, session, clock, trial);
    const feedbackPerSecond = round(
      (1000 * (tunnel.sent - sentBefore)) / Math.max(1, performance.now() - startedAt),
      1,
    );
    return { shown, feedbackPerSecond, cpu: performance.eventLoopUtilization(loop).utilization };
  }).finally(() => tunnel.close());
  session.send('webrtcResult', { ...result, route: await routeTo(session.stream.remoteAddress) });
  sendShown(session, shown);
}

/** Until the trial's end. It tells the sender once a second how things stand, as a projection does. */
async function watch(
  browser: WebRtcBrowser,
  session: TackSession,
  clock: ClockSync,
  { fps, startAt, endAt }: ControlBody<'webrtcPlay'>,
): Promise<number[]> {
  const [shown, interval] = [new ShownFrames(), 1000 / fps];
  let last: { at: Millis; latencyMs: Millis } | undefined;
  let stalls = 0;
  browser.on('shown', ({ code }) => {
    const at = clock.peerTime(performance.now());
    const index = indexOfCode(code, (at - startAt) / interval);
    shown.add({ index, at });
    if (last && at - last.at >= shortestFreeze(interval)) stalls++;
    last = { at, latencyMs: Math.round(at - startAt - index * interval) };
  });
  for (let now = performance.now(); now < clock.toLocal(endAt); now = performance.now()) {
    session.send('ping', { at: now, latencyMs: last?.latencyMs, stalls });
    await sleepUntil(Math.min(now + REPORT_INTERVAL, clock.toLocal(endAt)), browser.ended);
    browser.ended.throwIfAborted();
  }
  if (!shown.numbers) throw new Error('The trial was too long to keep its frames.');
  return shown.numbers;
}
