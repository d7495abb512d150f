import type { ProjectionResult } from '../receiver/projection.ts';
import type { Receiver } from '../receiver/receiver.ts';
import type { WebServer } from '../receiver/web/server.ts';
import { describeSummary, say } from './terminal.ts';

export async function servePage(receiver: Receiver, port: number): Promise<WebServer> {
  const { startWebServer } = await import('../receiver/web/server.ts');
  return startWebServer(port, receiver.audience);
}

export function sayResult({ summary, recording, cutOff }: ProjectionResult): void {
  if (cutOff) say(`The projection was cut off. ${cutOff.message}`);
  say(describeSummary(summary));
  if (recording) say(`Recorded to ${recording}.`);
}
