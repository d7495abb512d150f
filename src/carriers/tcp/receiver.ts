import { EventEmitter } from 'node:events';
import type { Server, Socket } from 'node:net';
import { tcpInfo } from '../../net/tcp-options.ts';
import { MessageReader } from '../../protocol/message-reader.ts';
import type { MediaEvents } from '../../protocol/session.ts';
import type { TackSession } from '../../protocol/session-setup.ts';
import type { Transport } from '../../protocol/transports.ts';
import type { MediaReceiver } from '../carrier.ts';
import { tcpKey } from '../keys.ts';
import { RecordReader } from './records.ts';

/** Connections that have not yet proved themselves. The oldest makes way. */
const MAX_CANDIDATES = 16;

export class TcpReceiver extends EventEmitter<MediaEvents> implements MediaReceiver {
  readonly transport: Transport;
  readonly token: Buffer;
  readonly asksForKeyframes = true;
  readonly #session: TackSession;
  readonly #server: Server;
  readonly #candidates: Socket[] = [];
  #socket: Socket | undefined;
  #feedbackPackets: number | null = null;

  constructor(transport: Transport, session: TackSession, server: Server, token: Buffer) {
    super();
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
    const messages = new MessageReader(this);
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
