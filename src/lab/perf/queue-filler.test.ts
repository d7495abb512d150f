import { expect, test } from 'vitest';
import { VirtualTransfer } from '../virtual/perf.ts';
import { parseLinkSpec } from '../wifi/link-spec.ts';
import { officeTrace } from '../wifi/office.ts';
import { QueueFiller } from './queue-filler.ts';
import { RateSeries } from './rate-series.ts';

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

test.each(['office', 'office,loss=1%,ackloss=1%,delay=2', 'office,queue=50', 'office,delay=20'])(
  'a recording of %s follows the link',
  (link) => {
    const transfer = new VirtualTransfer([parseLinkSpec(link)], { controller: new QueueFiller() });
    const series = new RateSeries(200, 15_000);
    const original = officeTrace(1).slice(0, 75);
    const saved = original.flatMap(({ until }) => series.add(until, transfer.runUntil(until).carried));
    const errors = saved.map(({ mbps }, at) => Math.abs(mbps - (original[at]?.mbps ?? 0)));
    expect(sum(errors) / sum(original.map(({ mbps }) => mbps))).toBeLessThan(0.08);
    expect(transfer.result.retransmissions / transfer.result.dataPackets).toBeLessThan(0.2);
  },
);
