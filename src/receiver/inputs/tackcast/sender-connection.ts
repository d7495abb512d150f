import type { Millis } from '../../../base/units.ts';
import type { MediaReceiver } from '../../../carriers/carrier.ts';
import { openMediaReceiver } from '../../../carriers/open.ts';
import { rivalsHere } from '../../../carriers/rivals.ts';
import { TackReceiver } from '../../../carriers/tack.ts';
import { DEFAULT_LIMIT, fitsH264, MAX_SIZE } from '../../../media/format.ts';
import { routeTo } from '../../../net/route.ts';
import { Channel } from '../../../protocol/chunks.ts';
import type { ClockSync } from '../../../protocol/clock-sync.ts';
import type { ControlBody } from '../../../protocol/control-messages.ts';
import { Goodbye, isOutage } from '../../../protocol/outage.ts';
import { answerPerf } from '../../../protocol/perf.ts';
import { Session } from '../../../protocol/session.ts';
import { type Hello, measureClock, receiveHello, type TackSession } from '../../../protocol/session-setup.ts';
import { sendShown } from '../../../protocol/shown-frames.ts';
import type { Summary } from '../../../protocol/summary.ts';
import { TRIALS_VERSION } from '../../../protocol/trial.ts';
import { encodeVideoMessage } from '../../../protocol/video-messages.ts';
import type { Claimant } from '../../life-cycle.ts';
import type { InputContext } from '../inputs.ts';
import { SenderStream } from './sender-stream.ts';

/** The input for tackcast's own senders. */
export function acceptSenders(context: InputContext): undefined {
  context.listener.ports.udp.on('stream', (stream) => void accept(new Session(stream), context));
}

async function accept(session: TackSession, context: InputContext): Promise<void> {
  try {
    const hello = await receiveHello(session);
    if (context.listener.hasId(hello.pairedWith))
      throw new Error(`${context.name} has forgotten this device. Project again, with its PIN.`);
    session.ended.throwIfAborted();
    context.slot.claim(new SenderConnection(session, hello, context));
  } catch (error) {
    await refuse(session, error);
  }
}

function refuse(session: TackSession, error: unknown): Promise<void> {
  return session.close((error as Error).message, { returning: isOutage(error) });
}

/** One connection from a sender, from its hello to its leaving. It asks for one thing at a time. */
class SenderConnection implements Claimant {
  readonly name: string;
  readonly takeOver: boolean;
  readonly resume: string | undefined;
  readonly #session: TackSession;
  readonly #pairAs: string | undefined;
  readonly #context: InputContext;
  #mediaReceiver: MediaReceiver;
  #admitted = false;
  #busy = false;
  #dropped: Goodbye | undefined;

  constructor(session: TackSession, hello: Hello, context: InputContext) {
    this.name = hello.name;
    this.takeOver = hello.takeOver ?? false;
    this.resume = hello.resume;
    this.#session = session;
    this.#pairAs = hello.pairAs;
    this.#context = context;
    this.#mediaReceiver = new TackReceiver(session);
    session.ended.addEventListener('abort', () => queueMicrotask(() => context.slot.leave(this, session.ended.reason)));
  }

  get silence(): Millis {
    return this.#session.stream.stats().silenceMs;
  }

  admit(): void {
    this.#admitted = true;
    this.#context.log('connection', { sender: this.name, address: this.#session.stream.remoteAddress });
    this.#welcome().catch((error: unknown) => refuse(this.#session, error));
  }

  deliver(summary: Summary): void {
    this.#busy = false;
    this.#session.send('summary', { summary });
  }

  drop(): void {
    this.#dropped = new Goodbye('The sender went silent.', { returning: true });
    this.#session.stream.destroy(this.#dropped);
  }

  release(goodbye: Goodbye | undefined): void {
    const { message: reason } = this.#session.ended.reason ?? this.#dropped ?? goodbye ?? {};
    this.#mediaReceiver.close();
    if (this.#admitted) this.#context.log('disconnection', { sender: this.name, reason });
    this.#context.slot.finishBeforeClose(this.#session.close(goodbye?.message, goodbye));
  }

  async #welcome(): Promise<void> {
    const { name, slot, listener } = this.#context;
    const session = this.#session;
    const clock = await measureClock(session, slot.streamOf(this.resume)?.clock);
    session.on('carrier', (request) => this.#serve(() => this.#openCarrier(request)));
    session.on('project', (request) => this.#project(request, clock));
    session.on('perf', (request) => this.#serve(() => this.#measure(request)));
    session.on('trialQuery', (query) => this.#serve(() => this.#report(query)));
    session.on('rivalQuery', () => this.#serve(async () => session.send('rivals', await rivalsHere())));
    session.on('webrtc', (request) => this.#serve(() => this.#tryWebRtc(request, clock)));
    const pairedAs = this.#pairAs && listener.pair(session.stream, this.#pairAs, this.name);
    session.send('welcome', { name, limit: DEFAULT_LIMIT, pairedAs, perfReadings: true, trials: TRIALS_VERSION });
  }

  /** Returns whether the request is to be served. */
  #begin(): boolean {
    if (this.#session.ended.aborted) return false;
    if (this.#busy) throw new Error('the sender asked for two things at once');
    this.#busy = true;
    return true;
  }

  /** A request starts inside its event, since its first data may be in the same read. */
  #serve(work: () => Promise<void>): void {
    if (!this.#begin()) return;
    work()
      .catch((error: unknown) => void refuse(this.#session, error))
      .finally(() => {
        this.#busy = false;
      });
  }

  async #openCarrier({ transport }: ControlBody<'carrier'>): Promise<void> {
    this.#mediaReceiver.close();
    this.#mediaReceiver = await openMediaReceiver(transport, this.#session, this.#context.listener.ports);
    if (this.#session.ended.aborted) this.#mediaReceiver.close();
    this.#session.send('carrierReady', { token: this.#mediaReceiver.token.toString('hex') });
  }

  #project(request: ControlBody<'project'>, clock: ClockSync): void {
    const { slot } = this.#context;
    const session = this.#session;
    if (!this.#begin()) return;
    if (!fitsH264(request)) {
      const { width, height } = MAX_SIZE;
      void session.close(`A picture of ${request.width}x${request.height} is over the limit of ${width}x${height}.`);
      return;
    }
    const path = { session, mediaReceiver: this.#mediaReceiver };
    // A trial is never resumed.
    const id = request.trial ? undefined : request.id;
    const earlier = slot.streamOf(id);
    const create = (): SenderStream => new SenderStream(request, this.name, path, clock);
    if (slot.play(this, { id, ended: request.ended ?? false }, create))
      session.send('playing', { nextSequence: earlier instanceof SenderStream ? earlier.resume(path) : undefined });
  }

  async #measure(request: ControlBody<'perf'>): Promise<void> {
    const goodputMbps = await answerPerf(this.#session, this.#mediaReceiver, request);
    this.#context.log('perf', { sender: this.name, transport: this.#mediaReceiver.transport, goodputMbps });
    this.#context.onMeasured(this.name, goodputMbps);
  }

  async #tryWebRtc(request: ControlBody<'webrtc'>, clock: ClockSync): Promise<void> {
    const { log, listener } = this.#context;
    const { answerWebRtc } = await import('./webrtc-trial.ts');
    log('webrtcTrial', { sender: this.name });
    this.#context.onWebRtcTrial(this.name);
    await answerWebRtc(this.#session, listener.ports.udp, clock, request).catch((error: Error) => {
      this.#session.ended.throwIfAborted();
      this.#session.send('rivalFailed', { reason: error.message });
    });
  }

  /** Sends back the trial's most damaged frames, as they were played, then its report, and then which frames were shown. */
  async #report({ id, shown: wantsShown }: ControlBody<'trialQuery'>): Promise<void> {
    const session = this.#session;
    const last = this.#context.slot.lastResult?.trial;
    const trial = last?.id === id ? last : undefined;
    const route = await routeTo(session.stream.remoteAddress);
    for (const frame of trial?.worstStretch ?? [])
      session.write(Channel.video, encodeVideoMessage({ type: 'frame', frame }));
    const shown = wantsShown ? trial?.shown : undefined;
    session.send('trialReport', { report: trial ? { ...trial.report, route } : null, shown: shown && true });
    if (shown) sendShown(session, shown);
  }
}
