import { renderUnicodeCompact } from 'uqr';
import { type OpenedSource, openSource } from '../sources/open.ts';
import type { SourceOptions } from '../sources/source-options.ts';
import { openBrowser } from './browser.ts';
import { printError } from './errors.ts';
import { say, table } from './terminal.ts';

export function openSourceAloud(sources: string[], options: SourceOptions, stop: AbortSignal): Promise<OpenedSource> {
  return openSource(sources, options, { onNote: say, onProblem: printError }, stop);
}

/** For a source that waits for a publisher: tells the user how to be one, and resolves at its first frame. */
export async function waitForPublisher({ publisher }: OpenedSource, open: boolean, stop: AbortSignal): Promise<void> {
  if (!publisher) return;
  const { details, url } = publisher;
  if (details) {
    const { rows, link } = details;
    const lines = [table([...rows, ['Or, as one', link]]), '', renderUnicodeCompact(link, { border: 2 })].join('\n');
    say(
      `\nPublish to this device. TACK carries the stream from here to the receiver.\n\n${lines.replace(/^(?=.)/gm, '  ')}\n`,
    );
  }
  if (url) say(`Choose what to project at ${url}`);
  if (url && open) void openBrowser(url);
  await publisher.ready(stop);
}
