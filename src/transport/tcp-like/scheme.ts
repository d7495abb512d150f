import type { Millis } from '../../base/units.ts';
import type { Scheme } from '../scheme.ts';
import { TcpLikeReceiver } from './receiver.ts';
import type { AckRule, OwnPath, RateRequests } from './rule.ts';
import { TcpLikeSender } from './sender.ts';

/** A scheme with plain ACKs, from which the sender finds out everything by itself. */
export function tcpLike(createRule: (path: OwnPath) => AckRule, createRequests?: () => RateRequests): Scheme {
  return (options) => {
    const rule = createRule({
      get rtt(): Millis {
        return sender.rtt.smoothed;
      },
      ping: () => sender.ping(),
    });
    const sender: TcpLikeSender = new TcpLikeSender(options, rule, createRequests?.());
    return { sender, receiver: new TcpLikeReceiver(options, rule) };
  };
}
