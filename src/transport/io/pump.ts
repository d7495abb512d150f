import { Alarm } from '../../base/alarm.ts';
import type { Address } from '../../base/units.ts';
import type { Connection } from '../connection.ts';
import { MAX_PACKET_BYTES } from '../wire/packet.ts';
import { BATCH_PACKETS, type UdpPort } from './udp-port.ts';

/** After this many packets the event loop gets a turn, so feedback is read even at full speed. */
const PACKETS_PER_TURN = 4 * BATCH_PACKETS;
const TURN_BYTES = PACKETS_PER_TURN * MAX_PACKET_BYTES.ipv4;

/**
 * Packets are built in a buffer that every connection shares. The socket may still hold what was
 * sent from it, so it is only ever filled forwards, and replaced when it runs out.
 */
let slab = Buffer.alloc(0);
let slabUsed = 0;

/** Runs a connection on a real socket and the real clock. */
export class Pump {
  /** Called after each turn, when the connection's state may have changed. */
  onTurn: () => void = () => {};
  /** Called once, when the connection has nothing more to send. */
  onClosed: () => void = () => {};
  readonly connection: Connection;
  readonly port: UdpPort;
  readonly route: { readonly peer: Address };
  readonly #alarm = new Alarm(() => this.turn());
  #scheduled = false;
  #closed = false;

  constructor(connection: Connection, port: UdpPort, route: { readonly peer: Address }) {
    this.connection = connection;
    this.port = port;
    this.route = route;
  }

  /** Takes a turn once the datagrams and writes of this moment are all in. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      this.turn();
    });
  }

  turn(): void {
    if (this.#closed) return;
    const { connection } = this;
    if (this.#sendPackets() === PACKETS_PER_TURN) {
      this.schedule();
    } else {
      this.#alarm.set(connection.wakeAt(performance.now()));
    }
    // Repeating a CLOSE is a courtesy, and no reason to keep the process alive.
    if (connection.state !== 'open') this.#alarm.unref();
    this.#closed = connection.state === 'closed';
    if (this.#closed) this.#alarm.cancel();
    this.onTurn();
    if (this.#closed) this.onClosed();
  }

  /** Sends each run of full packets as one batch. A shorter packet ends the run, and an MTU probe goes alone. */
  #sendPackets(): number {
    if (slab.length - slabUsed < TURN_BYTES) {
      slab = Buffer.allocUnsafeSlow(4 * TURN_BYTES);
      slabUsed = 0;
    }
    let now = performance.now();
    let batch = { start: slabUsed, packetBytes: 0, packets: 0 };
    const flush = (): void => {
      if (batch.packets === 0) return;
      this.port.send(slab.subarray(batch.start, slabUsed), this.route.peer, batch.packetBytes);
      batch = { start: slabUsed, packetBytes: 0, packets: 0 };
      now = performance.now();
    };

    let sent = 0;
    for (; sent < PACKETS_PER_TURN; sent++) {
      const size = this.connection.transmit(slab, slabUsed, now);
      if (size === 0) break;
      if (size > batch.packetBytes) flush();
      batch.packetBytes ||= size;
      batch.packets++;
      slabUsed += size;
      if (size !== this.connection.packetBytes || batch.packets === BATCH_PACKETS) flush();
    }
    flush();
    return sent;
  }
}
