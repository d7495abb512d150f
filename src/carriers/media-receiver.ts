import { randomBytes } from 'node:crypto';
import type { Server, Socket } from 'node:net';
import { Alarm } from '../base/alarm.ts';
import type { Millis } from '../base/units.ts';
import type { AudioPacket } from '../media/frame.ts';
import { LARGEST_PACKET } from '../media/opus.ts';
import { tcpInfo } from '../net/tcp-options.ts';
import type { ControlBody } from '../protocol/control-messages.ts';
import { MessageReader } from '../protocol/message-reader.ts';
import type { TackSession } from '../protocol/session-setup.ts';
import type { Transport } from '../protocol/transports.ts';
import type { TackServer } from '../transport/internal.ts';
import { srtpFor, TOKEN_BYTES, tcpKey } from './keys.ts';
import { type DueAt, RtpReorderBuffer } from './rtp/reorder.ts';
import type { Srtp } from './rtp/srtp.ts';
import { RecordReader } from './tcp/records.ts';

/** Connections that have not yet proved themselves. The oldest makes way. */
const MAX_CANDIDATES = 16;
/** RTP's last packets may be this far behind the message that says they were the last. */
const STRAGGLERS: Millis = 100;

/** The receiving end of whatever carries the video. What arrives comes out as the session's own events. */
export interface MediaReceiver {
  readonly transport: Transport;
  /** Tells the sender which carrier this is, and makes its keys. */
  readonly token: Buffer;
  /** Packets that the carrier has sent back, besides the session's. Null where the system does not tell. */
  feedbackPackets(): number | null;
  /** Lets a carrier that gives up on late packets know when frames are due. */
  follow?(dueAt: DueAt, senderTime: Millis): void;
  close(): void;
}

/** The port that every carrier arrives at. */
export interface Ports {
  udp: TackServer;
  tcp: Server | undefined;
}

export const tackReceiver: MediaReceiver = {
  transport: 'tack',
  token: Buffer.alloc(TOKEN_BYTES),
  feedbackPackets: () => 0,
  close(): void {},
};

export async function openMediaReceiver(
  transport: Transport,
  session: TackSession,
  ports: Ports,
): Promise<MediaReceiver> {
  const token = randomBytes(TOKEN_BYTES);
  if (transport === 'tack') return tackReceiver;
  if (transport === 'rtp') return new RtpReceiver(session, ports.udp, token, await srtpFor(session.stream, token));
  if (!ports.tcp) throw new Error('This receiver takes no TCP.');
  return new TcpReceiver(transport, session, ports.tcp, token);
}

class TcpReceiver implements MediaReceiver {
  readonly transport: Transport;
  readonly token: Buffer;
  readonly #session: TackSession;
  readonly #server: Server;
  readonly #candidates: Socket[] = [];
  #socket: Socket | undefined;
  #feedbackPackets: number | null = null;

  constructor(transport: Transport, session: TackSession, server: Server, token: Buffer) {
    this.transport = transport;
    this.token = token;
    this.#session = session;
    this.#server = server.on('connection', this.#accept);
  }

  feedbackPackets(): number | null {
    this.#feedbackPackets = (this.#socket && tcpInfo(this.#socket)?.packetsSent) ?? this.#feedbackPackets;
    return this.#feedbackPackets;
  }

  close(): void {
    this.#server.off('connection', this.#accept);
    for (const socket of this.#candidates.splice(0)) socket.destroy();
    this.#socket?.destroy();
  }

  readonly #accept = (socket: Socket): void => {
    if (this.#candidates.push(socket) > MAX_CANDIDATES) this.#candidates.shift()?.destroy();
    const records = new RecordReader(this.token, tcpKey(this.#session.stream, this.token));
    const messages = new MessageReader(this.#session);
    socket.on('data', (piece: Buffer) => {
      try {
        for (const record of records.push(piece)) {
          if (!this.#socket) this.#admit(socket);
          messages.push(record);
        }
      } catch (error) {
        socket.destroy();
        if (socket === this.#socket) this.#session.fail(error);
      }
    });
  };

  /** Only one connection is ever admitted, so a replay of it gets nowhere. */
  #admit(socket: Socket): void {
    this.#candidates.splice(this.#candidates.indexOf(socket), 1);
    this.close();
    this.#socket = socket;
  }
}

class RtpReceiver implements MediaReceiver {
  readonly transport = 'rtp';
  readonly token: Buffer;
  readonly #session: TackSession;
  readonly #server: TackServer;
  readonly #srtp: { video: Srtp; audio: Srtp };
  readonly #alarm = new Alarm(() => this.#release());
  #buffer: RtpReorderBuffer | undefined;
  /** The latest time seen on the sender's clock, which 32-bit timestamps are read against. */
  #senderTime: Millis = 0;
  #end: { message: ControlBody<'videoEnd'>; at: Millis } | undefined;

  constructor(session: TackSession, server: TackServer, token: Buffer, srtp: { video: Srtp; audio: Srtp }) {
    this.token = token;
    this.#session = session.on('videoEnd', this.#onEnd);
    this.#server = server.on('foreign', this.#receive);
    this.#srtp = srtp;
  }

  feedbackPackets(): number {
    return 0;
  }

  follow(dueAt: DueAt, senderTime: Millis): void {
    this.#buffer = new RtpReorderBuffer(dueAt);
    this.#senderTime = senderTime;
  }

  close(): void {
    this.#server.off('foreign', this.#receive);
    this.#session.off('videoEnd', this.#onEnd);
    this.#alarm.cancel();
    this.#buffer = undefined;
  }

  readonly #receive = (datagram: Buffer): void => {
    const audio = this.#srtp.audio.open(datagram, this.#senderTime);
    if (audio && audio.payload.length <= LARGEST_PACKET)
      this.#emitAudio({ time: audio.frame.pts, data: audio.payload });
    const packet = this.#srtp.video.open(datagram, this.#senderTime);
    if (!packet) return;
    this.#senderTime = packet.frame.pts;
    this.#buffer?.add(packet, performance.now());
    this.#release();
  };

  #emitAudio(packet: AudioPacket): void {
    try {
      this.#session.emit('audio', packet);
    } catch (error) {
      this.#session.fail(error);
    }
  }

  readonly #onEnd = (message: ControlBody<'videoEnd'>): void => {
    this.#end = { message, at: performance.now() + STRAGGLERS };
    this.#release();
  };

  #release(): void {
    const buffer = this.#buffer;
    if (!buffer) return;
    const end = this.#end && performance.now() >= this.#end.at ? this.#end : undefined;
    const now = end ? Number.POSITIVE_INFINITY : performance.now();
    try {
      for (let frame = buffer.take(now); frame; frame = buffer.take(now))
        this.#session.emit('video', { type: 'frame', frame });
      if (end) this.#session.emit('video', { type: 'end', ...end.message });
      else this.#alarm.set(Math.min(buffer.wakeAt, this.#end?.at ?? Number.POSITIVE_INFINITY));
    } catch (error) {
      this.#session.fail(error);
    }
  }
}
