import { PassThrough } from 'node:stream';
import type { Millis } from '../../base/units.ts';
import { probe } from '../../ffmpeg/probe.ts';
import { TsDemuxer } from './ts-demuxer.ts';
import { TsPacketReader } from './ts-packets.ts';
import { TsTables } from './ts-tables.ts';

/** A broadcast repeats each table at least every 0.5 s. One that has not come by now is not being sent. */
const TABLE_WAIT: Millis = 1000;
/** Until each picture has shown its size, which takes a keyframe, or for 3 s. */
const PROBING = [
  ...['-f', 'mpegts', '-scan_all_pmts', '0', '-fpsprobesize', '0'],
  ...['-analyzeduration', '3000000', '-probesize', '12000000'],
];

/** Looks at the start of a transport stream, to find its main picture. Only a choice between pictures takes any time. */
export class TsSurvey {
  readonly demuxer: Promise<TsDemuxer>;
  readonly #reader = new TsPacketReader();
  readonly #tables = new TsTables();
  readonly #bytes = new PassThrough();
  #startedAt: Millis | undefined;
  #onTables: () => void = () => {};

  constructor() {
    this.demuxer = new Promise<void>((resolve) => {
      this.#onTables = resolve;
    }).then(async () => new TsDemuxer(this.#tables, await this.#findPicture()));
  }

  push(piece: Buffer, now: Millis): void {
    this.#startedAt ??= now;
    this.#bytes.write(piece);
    for (const packet of this.#reader.push(piece)) this.#tables.push(packet);
    if (this.#tables.complete || now - this.#startedAt > TABLE_WAIT) this.#onTables();
  }

  end(): void {
    this.#bytes.end();
    this.#onTables();
  }

  /** Its PID, or undefined for the first. */
  async #findPicture(): Promise<number | undefined> {
    const pictures = this.#tables.programmes.flat().filter(({ kind }) => kind === 'video');
    if (new Set(pictures.map(({ pid }) => pid)).size < 2) return undefined;
    const probed = await probe({ url: 'pipe:0', options: PROBING }, { stdin: this.#bytes }).catch(() => undefined);
    const id = probed?.streams.find(({ index }) => index === probed.video?.streamIndex)?.id;
    return id === undefined ? undefined : Number(id);
  }
}
