import type { Log } from '../../base/log.ts';
import type { Millis } from '../../base/units.ts';
import { checkTransport } from '../../carriers/open.ts';
import { chooseFormat, type FormatRequest } from '../../media/format.ts';
import type { Routes } from '../../net/web-server.ts';
import type { Summary } from '../../protocol/summary.ts';
import { RTP_PAYLOAD_BYTES } from '../../protocol/transports.ts';
import type { LiveStats } from '../../receiver/outputs/page-protocol.ts';
import { attachTo } from '../../receiver/outputs/page-routes.ts';
import { Sender } from '../../sender/sender.ts';
import type { Input } from '../../sources/capture/inputs.ts';
import { type Clip, ClipSource, encodeClip } from '../../sources/clip.ts';
import { formatFor } from '../../sources/source-options.ts';
import { type Arm, runnableArms } from '../ab/arms.ts';
import type { RealTimeDriver } from '../link/messages.ts';
import { startTestbed, type Testbed } from '../testbed.ts';
import { virtualPerf } from '../virtual/perf.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';
import { Dashboard } from './dashboard.ts';

/** Small enough for one browser to decode four at once with no GPU. */
const FORMAT = { width: 640, height: 360, fps: 30 };
/** Without `--bitrate`: this share of TACK's goodput on the link, which is more than TCP's... */
const LOAD = 0.9;
/** ...but no more than this, for the browser's sake. */
const MAX_BITRATE = 26_000_000;
/** From the last arm's being ready to the first frame. */
const LEAD: Millis = 300;

export interface ComparisonOptions extends FormatRequest {
  input: Input;
  arms: Arm[];
  link: { spec: LinkSpec; text: string };
  driver?: RealTimeDriver | undefined;
  bitrate?: number | undefined;
  buffer: Millis | 'auto';
  /** Seconds. */
  duration?: number | undefined;
  log: Log;
  stop: AbortSignal;
}

/** Every arm at once, each on its own copy of one emulated link, with the same frames at the same times. */
export class Comparison {
  readonly dashboard: Dashboard;
  readonly #options: ComparisonOptions;
  readonly #lanes: { arm: Arm; testbed: Testbed }[];
  readonly #clip: Clip;

  private constructor(
    options: ComparisonOptions,
    lanes: { arm: Arm; testbed: Testbed }[],
    clip: Clip,
    notes: string[],
  ) {
    this.#options = options;
    this.#lanes = lanes;
    this.#clip = clip;
    this.dashboard = new Dashboard({
      arms: lanes.map(({ arm }) => arm.name),
      link: options.link,
      mbps: clip.bitrate / 1e6,
      notes,
      adjust(changes): void {
        // If an emulator has died, its arm says so.
        for (const { testbed } of lanes) testbed.link?.adjust(changes).catch(() => {});
      },
    });
  }

  static async start(options: ComparisonOptions): Promise<Comparison> {
    const { input, link, driver, buffer, log, stop } = options;
    const testbeds: Testbed[] = [];
    let arms: Arm[] = [];
    let comparison: Comparison | undefined;
    const addTestbed = async (): Promise<Testbed> => {
      const number = testbeds.length;
      const armLog: Log = (event, fields) => {
        log(event, { arm: arms[number]?.name, ...fields });
        if (event === 'stats') comparison?.dashboard.onStats(number, fields as LiveStats);
      };
      testbeds.push(await startTestbed({ name: 'the demo receiver', link: link.spec, driver, buffer, log: armLog }));
      return testbeds[number] as Testbed;
    };
    try {
      const first = await addTestbed();
      const runnable = await runnableArms(options.arms, first.link?.whyNoTcp, (transport) =>
        checkTransport(first.destination.network, transport),
      );
      ({ arms } = runnable);
      while (testbeds.length < arms.length) await addTestbed();
      const bitrate = options.bitrate ?? loadFor(link.spec);
      const format = options.size
        ? formatFor(input, options, { ...options.size, fps: FORMAT.fps })
        : chooseFormat(input.video, options, FORMAT);
      const clip = await encodeClip(input, {
        ...format,
        bitrate,
        sliceBytes: RTP_PAYLOAD_BYTES,
        seconds: options.duration ?? 10,
        signal: stop,
      });
      comparison = new Comparison(
        options,
        arms.map((arm, at) => ({ arm, testbed: testbeds[at] as Testbed })),
        clip,
        runnable.notes,
      );
      return comparison;
    } catch (error) {
      await Promise.all(testbeds.map((testbed) => testbed.close()));
      throw error;
    }
  }

  get routes(): Routes {
    const paneRoutes = this.#lanes.map(({ testbed }, at) => [`/ws/${at}`, attachTo(testbed.receiver.viewers)]);
    return {
      page: new URL('./page/', import.meta.url),
      sockets: { ...Object.fromEntries(paneRoutes), '/ws/controls': (ws) => this.dashboard.attach(ws) },
    };
  }

  /** Plays until the duration is up, or a stop. Resolves with each arm's summary, or with why it broke off. */
  async run(): Promise<{ arm: string; outcome: Summary | Error | undefined }[]> {
    const { stop, duration = Number.POSITIVE_INFINITY } = this.#options;
    const frames = Math.round(duration * this.#clip.format.fps);
    const ready: (() => void)[] = [];
    const everyArm = Promise.all(this.#lanes.map(() => new Promise<void>((resolve) => ready.push(resolve))));
    const startAt = everyArm.then(async () => {
      await Promise.all(this.#lanes.map(({ testbed: { link } }) => link?.restart(link.spec.seed)));
      return performance.now() + LEAD;
    });
    return Promise.all(
      this.#lanes.map(async ({ arm, testbed }, at) => {
        const outcome = await new Sender(testbed.destination, { ...arm, stop })
          .project(async () => {
            ready[at]?.();
            // An arm that cannot keep up drops stale video, as a live projection does, rather than fall behind for ever.
            return { source: new ClipSource(this.#clip, await startAt, frames, { mayDrop: true }) };
          })
          .catch((error: Error) => {
            ready[at]?.();
            return stop.aborted ? undefined : error;
          });
        this.dashboard.onEnded(at, outcome instanceof Error ? outcome.message : '');
        return { arm: arm.name, outcome };
      }),
    );
  }

  async close(): Promise<void> {
    await Promise.all(this.#lanes.map(({ testbed }) => testbed.close()));
  }
}

function loadFor(spec: LinkSpec): number {
  const { goodputMbps } = virtualPerf([{ ...spec, fade: null }], {}, 1500);
  return Math.max(100_000, Math.min(MAX_BITRATE, Number((LOAD * 1e6 * goodputMbps).toPrecision(3))));
}
