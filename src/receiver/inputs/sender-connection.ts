import { once } from 'node:events';
import type { Log } from '../../base/log.ts';
import type { Millis } from '../../base/units.ts';
import { type MediaReceiver, openMediaReceiver, type Ports, tackReceiver } from '../../carriers/media-receiver.ts';
import { DEFAULT_LIMIT, fitsH264, MAX_SIZE } from '../../media/format.ts';
import type { SourceInfo } from '../../media/frame.ts';
import { routeTo } from '../../net/route.ts';
import { Channel } from '../../protocol/chunks.ts';
import type { ClockSync } from '../../protocol/clock-sync.ts';
import type { ControlBody } from '../../protocol/control-messages.ts';
import { Goodbye } from '../../protocol/outage.ts';
import { answerPerf } from '../../protocol/perf.ts';
import { type Hello, measureClock, type TackSession } from '../../protocol/session-setup.ts';
import { encodeVideoMessage } from '../../protocol/video-messages.ts';
import type { ViewerHub } from '../outputs/viewer-hub.ts';
import { type FinishedTrial, Projection, type ProjectionResult } from '../projection.ts';

const DISPLACED = 'The sender went silent, and another took its place.';

/** What a guest may use of the receiver. */
export interface House {
  name: string;
  buffer: Millis | 'auto';
  record: string | undefined;
  reconnectTimeout: Millis;
  log: Log;
  ports: Ports;
  viewers: ViewerHub;
  /** These outlive their guest, whose connection an outage may have ended. */
  projection: Projection | undefined;
  lastTrial: FinishedTrial | undefined;
  /** Returns the receiver's id, if the sender is now remembered. */
  pair(session: TackSession, id: string, name: string): string | undefined;
  onAway(sender: string, away: boolean): void;
  onProjecting(sender: string, source: SourceInfo, transport: string): void;
  onProjected(result: ProjectionResult): void;
  onMeasured(sender: string, goodputMbps: number): void;
  onWarning(error: Error): void;
}

/** The sender that has the receiver, from its welcome to its leaving. It asks for one thing at a time. */
export class SenderConnection {
  readonly session: TackSession;
  readonly name: string;
  /** Resolves when it has left, and its log and recording are complete. */
  readonly gone: Promise<void>;
  readonly #hello: Hello;
  readonly #house: House;
  #mediaReceiver: MediaReceiver = tackReceiver;
  #projection: Projection | undefined;
  #work: Promise<void> | undefined;

  constructor(session: TackSession, hello: Hello, house: House) {
    this.session = session;
    this.name = hello.name;
    this.#hello = hello;
    this.#house = house;
    this.gone = this.#host();
  }

  /** It has sent everything, and need not stay while that is shown. */
  get playingOut(): boolean {
    return this.#projection?.playingOut ?? false;
  }

  get projects(): boolean {
    return this.#projection !== undefined;
  }

  /** Whether `hello` is from this same sender, on a new connection. */
  isResumedBy({ resume }: Hello): boolean {
    return resume !== undefined && (resume === this.#projection?.id || resume === this.#hello.resume);
  }

  async dismiss(reason: string, returning = false): Promise<void> {
    this.#projection?.cut(new Error(reason));
    await Promise.all([this.session.close(reason, returning || undefined), this.gone]);
  }

  /** Drops a connection that is of no more use. Its projection is left to wait, if it can be resumed. */
  async drop(): Promise<void> {
    if (this.#projection?.id === undefined) this.#projection?.cut(new Error(DISPLACED));
    this.session.stream.destroy(new Goodbye('The sender went silent.', true));
    await this.gone;
  }

  async #host(): Promise<void> {
    const { session } = this;
    const { log, name } = this.#house;
    log('connection', { sender: this.name, address: session.stream.remoteAddress });
    try {
      const { pairAs, resume } = this.#hello;
      const clock = await measureClock(session, this.#waitingFor(resume)?.clock);
      session.on('carrier', (request) => this.#begin(() => this.#openMediaSender(request)));
      session.on('project', (request) => this.#begin(() => this.#project(request, clock)));
      session.on('perf', () => this.#begin(() => this.#measure()));
      session.on('trialQuery', ({ id }) => this.#begin(() => this.#report(id)));
      const pairedAs = pairAs && this.#house.pair(session, pairAs, this.name);
      session.send('welcome', { name, limit: DEFAULT_LIMIT, pairedAs });
      await this.#ended();
      await this.#work;
    } catch (error) {
      void session.close((error as Error).message);
    }
    this.#mediaReceiver.close();
    log('disconnection', { sender: this.name, reason: (session.ended.reason as Error).message });
    void session.close();
  }

  /** A request starts inside its event, since its first data may be in the same read. */
  #begin(start: () => Promise<void>): void {
    if (this.session.ended.aborted) return;
    if (this.#work) throw new Error('the sender asked for two things at once');
    this.#work = start()
      .catch((error: Error) => void this.session.close(error.message))
      .finally(() => {
        this.#work = undefined;
      });
  }

  async #openMediaSender({ transport }: ControlBody<'carrier'>): Promise<void> {
    this.#mediaReceiver.close();
    this.#mediaReceiver = await openMediaReceiver(transport, this.session, this.#house.ports);
    this.session.send('carrierReady', { token: this.#mediaReceiver.token.toString('hex') });
  }

  #waitingFor(id: string | undefined): Projection | undefined {
    const { projection } = this.#house;
    return projection?.waiting && projection.id === id ? projection : undefined;
  }

  async #project(request: ControlBody<'project'>, clock: ClockSync): Promise<void> {
    const { session } = this;
    if (!fitsH264(request)) {
      const { width, height } = MAX_SIZE;
      throw new Error(`A picture of ${request.width}x${request.height} is over the limit of ${width}x${height}.`);
    }
    const resumed = this.#waitingFor(request.id);
    const projection = resumed ?? this.#startProjection(request, clock);
    this.#projection = projection;
    session.send('playing', { nextSequence: resumed?.resume(session, this.#mediaReceiver) });
    const result = projection.finished.then(({ summary }) => session.send('summary', { summary }));
    await Promise.race([result, this.#ended().then(() => (projection.waiting ? undefined : result))]);
  }

  #startProjection({ trial, id, sound, ...info }: ControlBody<'project'>, clock: ClockSync): Projection {
    const source = { ...info, audio: sound };
    const { session, name: sender } = this;
    const house = this.#house;
    const mediaReceiver = this.#mediaReceiver;
    house.projection?.cut(new Error(DISPLACED));
    const buffer = trial?.bufferMs ?? house.buffer;
    // Not the whole house: through its last projection, each would keep all the earlier ones alive.
    const { reconnectTimeout, record, viewers, log, onWarning, onAway } = house;
    const projection = new Projection({
      ...{ reconnectTimeout, record, viewers, log, onWarning, onAway },
      ...{ session, mediaReceiver, clock, sender, source, trial, id, buffer },
    });
    house.projection = projection;
    if (!trial) house.onProjecting(sender, source, mediaReceiver.transport);
    void projection.finished.then((result) => {
      house.lastTrial = result.trial;
      house.onProjected(result);
    });
    return projection;
  }

  async #ended(): Promise<void> {
    if (!this.session.ended.aborted) await once(this.session.ended, 'abort');
  }

  async #measure(): Promise<void> {
    const goodputMbps = await answerPerf(this.session);
    this.#house.log('perf', { sender: this.name, transport: this.#mediaReceiver.transport, goodputMbps });
    this.#house.onMeasured(this.name, goodputMbps);
  }

  /** Sends back the trial's most damaged frames, as they were played, and then its report. */
  async #report(id: string): Promise<void> {
    const { session } = this;
    const trial = this.#house.lastTrial?.id === id ? this.#house.lastTrial : undefined;
    const route = await routeTo(session.stream.remoteAddress);
    for (const frame of trial?.worstStretch ?? [])
      session.write(Channel.video, encodeVideoMessage({ type: 'frame', frame }));
    session.send('trialReport', { report: trial ? { ...trial.report, route } : null });
  }
}
