// What an experiment compares. An arm is POLICY[/CC], and a few policies exist only here.

import type { Millis } from '../../base/units.ts';
import { DelayedAck } from '../../transport/ack/every.ts';
import { createAckPolicy } from '../../transport/ack/policies.ts';
import type { AckPolicy } from '../../transport/ack/policy.ts';
import { Smartacking } from '../../transport/ack/smartacking.ts';
import { TarrReceiver } from '../../transport/ack/tarr.ts';
import { createOffer } from '../../transport/handshake/offer.ts';
import type { Inbox } from '../../transport/receive/inbox.ts';
import type { Scheme } from '../../transport/scheme.ts';
import { schemeOf, tackScheme } from '../../transport/schemes.ts';
import { tcpLike } from '../../transport/tcp-like/scheme.ts';
import { Flow, type FlowOptions } from '../virtual/flow.ts';
import type { VirtualNetwork } from '../virtual/network.ts';
import { AckCongestionControl } from './acc.ts';

interface Variant {
  /** The policy that it is offered as. */
  ack: string;
  scheme: Scheme;
  /** At the data's sender, if that differs. */
  sender?: Scheme;
  onMarked?(now: Millis): void;
}

function paperPolicy(changes: Partial<AckPolicy> = {}): AckPolicy {
  return Object.assign(createAckPolicy('tack-paper', createOffer({ ack: 'tack-paper' }).ackParameters), changes);
}

const VARIANTS: Record<string, () => Variant> = {
  // The paper's default is no allowance for reordering (V-A).
  'tack-instant-iack': () => ({ ack: 'tack-paper', scheme: tackScheme(paperPolicy({ reorderingAllowance: 0 })) }),
  'tack-no-iack': () => ({
    ack: 'tack-paper',
    scheme: tackScheme(paperPolicy({ reorderingAllowance: 0, lossIacks: false })),
  }),
  // One sample for each TACK, from its last packet (TACK IV-B).
  'tack-plain-rtt': () => ({
    ack: 'tack-paper',
    scheme(options): ReturnType<Scheme> {
      const halves = tackScheme(paperPolicy())(options);
      const onAcknowledgment = halves.sender.onAcknowledgment.bind(halves.sender);
      halves.sender.onAcknowledgment = (frame, now) => {
        if (frame.type === 'tack' && frame.tack.timing) frame.tack.timing.quickest = frame.tack.timing.newest;
        onAcknowledgment(frame, now);
      };
      return halves;
    },
  }),
  // The Smartacking paper's baseline has a 200 ms timer.
  'delayed-200': () => ({ ack: 'every:2', scheme: tcpLike(() => new DelayedAck(2, 200)) }),
  'smartacking-fixed-rtt': () => ({
    ack: 'smartacking',
    scheme: (options) => tcpLike(() => new Smartacking({ rtt: options.rtt, ping(): void {} }, false))(options),
  }),
  acc(): Variant {
    const acc = new AckCongestionControl();
    const rule = (): TarrReceiver => new TarrReceiver();
    return {
      ack: 'every:2',
      scheme: tcpLike(rule),
      sender: tcpLike(rule, () => acc),
      onMarked: (now) => acc.onMarked(now),
    };
  },
};

/** A flow under an arm, and its receiver's buffer. */
export function startArm(
  network: VirtualNetwork,
  arm: string,
  options: FlowOptions = {},
): { flow: Flow; inbox: Inbox } {
  const [name = '', cc] = arm.split('/');
  const variant = VARIANTS[name]?.();
  const ack = variant?.ack ?? name;
  const scheme = variant?.scheme ?? schemeOf(ack).create(createOffer({ ack, cc }).ackParameters);
  let inbox: Inbox | undefined;
  const receiver: Scheme = (given) => {
    const halves = scheme(given);
    ({ inbox } = halves.receiver);
    return halves;
  };
  const flow = new Flow(network, { ...options, ack, cc, schemes: { sender: variant?.sender ?? scheme, receiver } });
  flow.onMarked = variant?.onMarked;
  return { flow, inbox: inbox as Inbox };
}
