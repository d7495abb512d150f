import { DEFAULT_HTTP_PORT } from '../net/ports.ts';
import type { LanRoutes, Routes, WebServer } from '../net/web-server.ts';
import type { ProjectionResult } from '../receiver/projection.ts';
import type { Receiver } from '../receiver/receiver.ts';
import { describeSummary, describeTrial, say } from './terminal.ts';

/** With no port, the usual one if it is free, or else any. */
export async function servePage(routes: Routes, port: number | undefined, lan?: LanRoutes): Promise<WebServer> {
  const { startWebServer } = await import('../net/web-server.ts');
  if (port !== undefined) return startWebServer(port, routes, lan);
  return startWebServer(DEFAULT_HTTP_PORT, routes).catch(() => startWebServer(0, routes));
}

export async function servePlayer(receiver: Receiver, port: number | undefined, lan?: LanRoutes): Promise<WebServer> {
  const { playerRoutes } = await import('../receiver/outputs/page-routes.ts');
  return servePage(playerRoutes(receiver.viewers), port, lan);
}

export function sayResult({ summary, recording, cutOff, trial }: ProjectionResult): void {
  if (cutOff) say(`The projection was cut off. ${cutOff.message}`);
  say(trial ? `A/B trial over ${summary.transport}: ${describeTrial(summary)}.` : describeSummary(summary));
  if (recording) say(`Recorded to ${recording}.`);
}
