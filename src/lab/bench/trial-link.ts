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

/** Starts counting the packets that go back. The function returned gives how many a second since. */
export async function meterReverse(link: EmulatedLink): Promise<() => Promise<number>> {
  const before = (await link.stats()).back.packets;
  const start = performance.now();
  return async () => (1000 * ((await link.stats()).back.packets - before)) / (performance.now() - start);
}
