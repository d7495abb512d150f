import { systemNetwork } from '../net/network.ts';
import type { Destination } from '../protocol/session-setup.ts';
import { Receiver, type ReceiverOptions } from '../receiver/receiver.ts';
import { EmulatedLink } from './link/link.ts';
import type { RealTimeDriver } from './link/messages.ts';
import type { LinkSpec } from './wifi/link-spec.ts';

/** A receiver in this process, and the way to it. */
export interface Testbed {
  receiver: Receiver;
  /** Undefined on plain loopback. */
  link: EmulatedLink | undefined;
  destination: Destination;
  close(): Promise<void>;
}

export interface TestbedOptions extends Omit<ReceiverOptions, 'network' | 'bind' | 'port' | 'pin'> {
  link?: LinkSpec | undefined;
  driver?: RealTimeDriver | undefined;
}

export async function startTestbed(options: TestbedOptions): Promise<Testbed> {
  const link = options.link && (await EmulatedLink.start(options.link, options.driver));
  try {
    const bind = link?.tvAddress ?? '127.0.0.1';
    const { name, buffer, record, page, log } = options;
    const receiver = await new Receiver({
      name,
      page,
      buffer,
      record,
      log,
      network: link?.networkOf('tv') ?? systemNetwork,
      bind,
      port: 0,
    }).start();
    const { address, port } = (await link?.expose(receiver.port)) ?? { address: bind, port: receiver.port };
    return {
      receiver,
      link,
      destination: {
        network: link?.networkOf('phone') ?? systemNetwork,
        host: address,
        port,
        pin: receiver.joinInfo.pin,
        emulated: link !== undefined,
      },
      async close(): Promise<void> {
        await receiver.close();
        await link?.close();
      },
    };
  } catch (error) {
    await link?.close();
    throw error;
  }
}
