import { codeOf, TackcastError } from '../../base/errors.ts';
import type { Millis } from '../../base/units.ts';
import { Tunnel } from '../../carriers/tunnel.ts';
import { BROWSER_TIMEOUT, WebRtcBrowser } from '../../carriers/webrtc/browser.ts';
import { decodePictures } from '../../ffmpeg/pictures.ts';
import { AnnexBReader } from '../../media/annex-b.ts';
import type { EncodedFrame } from '../../media/frame.ts';
import type { AccessUnit } from '../../media/frame-assembler.ts';
import { codeRow, indexOfCode, readCode } from '../../media/frame-code.ts';
import { Goodbye } from '../../protocol/outage.ts';
import type { TackSession } from '../../protocol/session-setup.ts';
import { collectShown } from '../../protocol/shown-frames.ts';
import { SUMMARY_VERSION } from '../../protocol/summary.ts';
import { ContentDetector } from '../../sources/content.ts';
import type { Content } from '../../sources/frame-source.ts';
import type { Reel } from '../../sources/reel.ts';
import { cpuMeter } from './cpu-meter.ts';
import { noVideo } from './results.ts';
import {
  beginTrial,
  idleTimeoutFor,
  NO_OUTCOME,
  RETRY_TIMEOUT,
  type TrialContext,
  type TrialOutcome,
  type TrialTiming,
  withSession,
} from './trial.ts';

/** A browser that is this many pictures behind is given no more, as a camera would give it none. */
const MAX_WAITING = 3;
const STATUS_INTERVAL: Millis = 1000;
/** Small enough to decode quickly, and large enough to read a frame's code in. */
const CODE_SIZE = { width: 192, height: 180 } as const;

/** Chromium encodes the reel and sends it to another on the receiver. Rejects only as `runTrial` does. */
export async function runWebRtcTrial(
  context: TrialContext,
  reel: Reel,
  maxBitrate: number,
  timing: TrialTiming,
): Promise<{ outcome: TrialOutcome; sent: EncodedFrame[] }> {
  const { stop } = context;
  const encoded: AccessUnit[] = [];
  await timing.beforeStart();
  const outcome = await withSession(context, { idleTimeoutMs: idleTimeoutFor(timing) }, (session) => {
    const failed = new AbortController();
    session.on('rivalFailed', ({ reason }) =>
      failed.abort(new TackcastError('RIVAL_UNUSABLE', `On the receiver, ${reason}`)),
    );
    return WebRtcBrowser.use(AbortSignal.any([stop, session.ended, failed.signal]), async (browser) => {
      const reader = new AnnexBReader();
      browser.on('encoded', (frame) => encoded.push(...reader.push(frame), ...reader.flush()));
      browser.send({ type: 'send', ...reel.format, maxBitrate });
      const tunnel = await connect(context, session, browser, timing.bufferMs);
      // Once it has begun, it is not tried again.
      return play(session, browser, reel, timing)
        .catch((error: Error) => error)
        .finally(() => tunnel.close());
    });
  });
  stop.throwIfAborted();
  // Neither a receiver that has left nor a browser that has crashed says anything of WebRTC.
  if (outcome instanceof Goodbye || codeOf(outcome) === 'RIVAL_UNUSABLE') throw outcome;
  if (outcome instanceof Error) return { outcome: { ...NO_OUTCOME, error: outcome.message }, sent: [] };
  timing.onScoring();
  return { outcome, sent: await identify(encoded, outcome.startAt, reel.format.fps, stop) };
}

async function connect(
  { destination }: TrialContext,
  session: TackSession,
  browser: WebRtcBrowser,
  bufferMs: Millis,
): Promise<Tunnel> {
  const offer = await browser.next('sdp', 'it made no offer');
  session.send('webrtc', { sdp: offer.sdp, bufferMs });
  const { sdp, token } = await untilEnded(browser, session.next('webrtcAnswer', 2 * BROWSER_TIMEOUT));
  const tunnel = await Tunnel.toReceiver(destination.network, session, Buffer.from(token, 'hex'));
  browser.send({ type: 'answer', sdp, port: tunnel.port });
  await browser.next('connected', 'it could not connect').catch((error: unknown) => {
    tunnel.close();
    throw error;
  });
  return tunnel;
}

async function play(
  session: TackSession,
  browser: WebRtcBrowser,
  reel: Reel,
  timing: TrialTiming,
): Promise<TrialOutcome> {
  const { format } = reel;
  await timing.beforeStart();
  const { startAt, endAt, cancel } = beginTrial(timing, session.stream.stats());
  const readCpu = cpuMeter();
  const shown = collectShown(session, RETRY_TIMEOUT);
  const result = untilEnded(browser, session.next('webrtcResult', endAt - performance.now() + RETRY_TIMEOUT));
  result.catch(() => {});
  session.send('webrtcPlay', { fps: format.fps, startAt, endAt });
  const reporting = reportStatus(session, browser, timing);

  const detector = new ContentDetector(format, 'motion');
  let told: Content | undefined;
  for await (const { pixels, time, release } of reel.play(startAt, timing.frames, browser.ended)) {
    const content = detector.classify(pixels, time);
    if (content !== told) browser.send({ type: 'content', content });
    told = content;
    if (browser.backlog < MAX_WAITING * pixels.length) browser.sendPicture(pixels, release);
    else release();
  }
  clearInterval(reporting);
  cancel();
  const cpu = readCpu();
  const { feedbackPerSecond, ...receiver } = await result;
  const { timeline, longestHold, ...figures } = noVideo(timing.frames);
  const summary = { v: SUMMARY_VERSION, transport: 'webrtc', source: null, ...format, ...figures };
  const report = { ...receiver, timeline, longestHold, summary: { ...summary, feedbackPerSecond, page: null } };
  return { ...NO_OUTCOME, startAt, cpu, report, shown: await shown() };
}

function untilEnded<T>({ ended }: WebRtcBrowser, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    if (ended.aborted) reject(ended.reason);
    ended.addEventListener('abort', () => reject(ended.reason));
  });
}

function reportStatus(session: TackSession, browser: WebRtcBrowser, { onStatus, lead }: TrialTiming): NodeJS.Timeout {
  const startedAt = performance.now() + lead;
  let second = { frames: 0, bytes: 0 };
  let receiver: { latencyMs: Millis | null; stalls: number } = { latencyMs: null, stalls: 0 };
  browser.on('encoded', ({ length }) => {
    second = { frames: second.frames + 1, bytes: second.bytes + length };
  });
  session.on('ping', ({ latencyMs = null, stalls = 0 }) => {
    receiver = { latencyMs, stalls };
  });
  return setInterval(() => {
    const seconds = (performance.now() - startedAt) / 1000;
    onStatus({ seconds, fps: second.frames, videoMbps: (8 * second.bytes) / 1e6, ...receiver });
    second = { frames: 0, bytes: 0 };
  }, STATUS_INTERVAL);
}

/** Chromium does not say which picture a frame came from, but the picture does. One that does not has the index −1. */
async function identify(
  encoded: AccessUnit[],
  startAt: Millis,
  fps: number,
  stop: AbortSignal,
): Promise<EncodedFrame[]> {
  const frames: EncodedFrame[] = [];
  const row = codeRow(CODE_SIZE.height) * CODE_SIZE.width;
  let near = 0;
  for await (const { frame, pixels } of decodePictures(encoded, CODE_SIZE, stop)) {
    const code = readCode(pixels.subarray(row, row + CODE_SIZE.width));
    if (code !== undefined) near = indexOfCode(code, near);
    const time = startAt + (1000 * near) / fps;
    frames.push({ ...frame, index: code === undefined ? -1 : near, dts: time, pts: time });
  }
  return frames;
}
