import { EmulatedLink } from '../link/link.ts';
import type { RealTimeDriver } from '../link/messages.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';

/** Registers something to undo when the trial ends, however it ends. */
export type Defer = (undo: () => unknown) => void;

export async function withCleanup<T>(run: (defer: Defer) => Promise<T>): Promise<T> {
  const undos: (() => unknown)[] = [];
  try {
    return await run((undo) => undos.unshift(undo));
  } finally {
    for (const undo of undos) await undo();
  }
}

/** Each trial has a link of its own, so that no peer meets what the last one left in the queues. */
export async function startLink(
  spec: string,
  seed: number,
  driver: RealTimeDriver | undefined,
  defer: Defer,
): Promise<EmulatedLink> {
  const link = await EmulatedLink.start({ ...parseLinkSpec(spec), seed }, driver);
  defer(() => link.close());
  return link;
}

/** Packets a second, towards the receiver and back. */
export interface PacketRates {
  forward: number;
  reverse: number;
}

/** Starts counting the link's packets. The function returned gives their rates since. */
export async function meterPackets(link: EmulatedLink): Promise<() => Promise<PacketRates>> {
  const before = await link.stats();
  const start = performance.now();
  return async () => {
    const { forward, back } = await link.stats();
    const seconds = (performance.now() - start) / 1000;
    return {
      forward: (forward.packets - before.forward.packets) / seconds,
      reverse: (back.packets - before.back.packets) / seconds,
    };
  };
}
