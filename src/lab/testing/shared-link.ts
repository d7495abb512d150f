import type { Millis } from '../../base/units.ts';
import { Flow } from '../virtual/flow.ts';
import { VirtualNetwork } from '../virtual/network.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';

/** Bulk flows from one device that start at these times, on the virtual clock. Gives each one's bytes in every second. */
export function shareLink(link: string, starts: Millis[], seconds: number): number[][] {
  const network = new VirtualNetwork([parseLinkSpec(link)]);
  const flows = starts.map((startAt) => ({ flow: new Flow(network, { startAt }), totals: [0] }));
  for (let second = 1; second <= seconds; second++) {
    network.run(1000 * second);
    for (const { flow, totals } of flows) totals.push(flow.receiver.stats(network.now).bytesReceived);
  }
  return flows.map(({ totals }) => totals.slice(1).map((total, at) => total - (totals[at] ?? 0)));
}
