import { TackcastError } from '../../base/errors.ts';
import type { Millis } from '../../base/units.ts';
import { startFfmpeg } from '../../ffmpeg/ffmpeg.ts';
import { flvFrame, flvStart } from '../../ffmpeg/flv.ts';
import { NO_PROBING } from '../../ffmpeg/probe.ts';
import { buildConfig, joinNals } from '../../media/h264.ts';
import type { Network } from '../../net/network.ts';
import { SETUP_TIMEOUT, type TackSession } from '../../protocol/session-setup.ts';
import type { MediaSender } from '../carrier.ts';
import { LOOPBACK, Tunnel } from '../tunnel.ts';
import { labelled } from './labels.ts';
import { srtOptions } from './options.ts';

/** ffmpeg calls only once it has video, so it is given this 16×16 picture until the receiver has seen one. */
const PRIMER_CONFIG = buildConfig(
  [Buffer.from('6742c00ada7b011000000300100000030328f1226a', 'hex')],
  [Buffer.from('68ce0fc8', 'hex')],
);
const PRIMER = joinNals([Buffer.from('6588843a2628000902e0', 'hex')], PRIMER_CONFIG);
const PRIMER_INTERVAL: Millis = 100;
/** Seven TS packets to a datagram, and each frame sent as soon as it is given. */
const MPEG_TS = ['-pkt_size', '1316', '-omit_video_pes_length', '0', '-flush_packets', '1', '-muxdelay', '0'];

/** libsrt as a caller, through ffmpeg. Both ends take the longer of their latencies, so this one's holds. */
export async function openSrtSender(
  network: Network,
  session: TackSession,
  token: Buffer,
  latency: Millis,
): Promise<MediaSender> {
  const tunnel = await Tunnel.toReceiver(network, session, token);
  const srt = [...srtOptions(session.stream, token, latency), '-connect_timeout', String(2 * SETUP_TIMEOUT)];
  const ffmpeg = await startFfmpeg({
    purpose: 'send over SRT',
    input: { url: 'pipe:0', options: ['-f', 'flv', ...NO_PROBING] },
    output: { url: `srt://${LOOPBACK}:${tunnel.port}`, options: ['-c', 'copy', ...srt, ...MPEG_TS, '-f', 'mpegts'] },
  }).catch((error: unknown) => {
    tunnel.close();
    throw error;
  });
  const close = (): void => {
    ffmpeg.kill();
    tunnel.close();
  };
  const ended = new Promise<string>((resolve) => {
    session.once('rivalFailed', ({ reason }) => resolve(`On the receiver, ${reason}`));
    void ffmpeg.exited.catch((error: Error) => error.message).then((cause) => resolve(`${cause ?? 'ffmpeg ended'}.`));
  });

  const origin = performance.now();
  let [time, sequence] = [-1, 0];
  const write = (key: boolean, data: Buffer): void => {
    time = Math.max(time + 1, Math.round(performance.now() - origin));
    ffmpeg.stdin.write(flvFrame({ dts: time, pts: time, key, data }));
  };
  ffmpeg.stdin.write(flvStart(PRIMER_CONFIG, 1000 / PRIMER_INTERVAL));
  const priming = setInterval(() => write(true, PRIMER), PRIMER_INTERVAL);
  try {
    const outcome = await Promise.race([session.next('carrierOpen', SETUP_TIMEOUT), ended]);
    if (typeof outcome === 'string') throw new TackcastError('RIVAL_UNUSABLE', outcome);
  } catch (error) {
    close();
    throw error;
  } finally {
    clearInterval(priming);
  }
  const broken = new AbortController();
  const lost = 'The SRT connection was lost; libsrt gives up after 5 s of silence.';
  void ended.then((cause) => broken.abort(new TackcastError('CARRIER_FAILED', `${lost} ${cause}`)));
  return {
    way: { sendFrame: (frame) => write(frame.key, labelled(frame, sequence++)), sendAudio: () => {} },
    broken: broken.signal,
    controller: undefined,
    stats: () => ({ rttMs: session.stream.stats().rttMs, retransmissions: 0 }),
    close,
  };
}
