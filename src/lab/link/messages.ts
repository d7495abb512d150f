import type { Address } from '../../base/units.ts';
import type { DirectionCounts } from '../wifi/channel.ts';
import type { LinkSpec } from '../wifi/link-spec.ts';

export type RealTimeDriver = 'tun' | 'relay';

/** The two ends of the link. On the TUN driver, each is a network namespace with no route anywhere else. */
export const HOSTS = { phone: '10.77.0.1', tv: '10.77.0.2' } as const;
export type Host = keyof typeof HOSTS;

export type Adjustment = Partial<Pick<LinkSpec, 'loss' | 'ackloss' | 'fade'>>;

export interface LinkStats {
  forward: DirectionCounts;
  back: DirectionCounts;
  /** The share of a core that the emulator has used. */
  cpu: number;
}

/** What the emulator's process can be asked, and what it answers. A socket comes beside the answer. */
export interface Requests {
  start: [{ driver: RealTimeDriver; spec: LinkSpec }, null];
  /** Lets the link run empty, and starts its clock again. */
  restart: [{ spec: LinkSpec }, null];
  /** Starts its fades and its trace again, under the packets that are on their way. */
  rewind: [object, null];
  adjust: [Adjustment, null];
  stats: [object, LinkStats];
  /** Where the phone reaches this port of the TV. */
  expose: [{ port: number }, Address];
  socket: [{ host: Host; kind: 'udp' | 'listen' | 'connect'; controller?: string | undefined } & Address, null];
}

export type Request = { [Type in keyof Requests]: { id: number; type: Type; body: Requests[Type][0] } }[keyof Requests];
export type Reply = { id: number; result?: unknown; error?: { message: string; code: string | undefined } };
