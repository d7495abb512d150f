import { renderUnicodeCompact } from 'uqr';
import { type OpenedSource, openSource } from '../sources/open.ts';
import type { SourceOptions } from '../sources/source-options.ts';
import { openBrowser } from './browser.ts';
import { printError } from './errors.ts';
import { withRemedy } from './remedies.ts';
import { say, table } from './terminal.ts';

export function openSourceAloud(sources: string[], options: SourceOptions, stop: AbortSignal): Promise<OpenedSource> {
  return openSource(sources, options, { onNote: say, onProblem: printError }, stop);
}

/** Runs `use` and then closes the source, whose page is told why the command is ending. */
export async function usingSource(opened: OpenedSource, stop: AbortSignal, use: () => Promise<void>): Promise<void> {
  let reason = 'The projection has ended.';
  try {
    await use();
  } catch (error) {
    reason = error instanceof Error ? withRemedy(error.message, error) : String(error);
    throw error;
  } finally {
    if (stop.aborted) reason = 'tackcast was stopped in the terminal.';
    opened.publisher?.showProgress?.({ status: 'ended', reason });
    await opened.close();
  }
}

/** For a source that waits for a publisher: tells the user how to be one. */
export function invitePublisher({ publisher }: OpenedSource, open: boolean): void {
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
}
