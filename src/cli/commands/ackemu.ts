import { type Command, InvalidArgumentError } from 'commander';
import { UsageError } from '../../base/errors.ts';
import { type AckPattern, measureAckCost, parseAckPattern } from '../../lab/ackemu.ts';
import { say } from '../terminal.ts';
import { type ParsedLink, parseLink, parseSeconds } from '../values.ts';

const ALL_PATTERNS = ['none', 'every:1', 'every:2', 'every:4', 'every:8', 'every:16', 'periodic:20'];

interface AckemuOptions {
  link: ParsedLink;
  ack?: string;
  duration: number;
}

function patternOf(text: string): AckPattern {
  const pattern = parseAckPattern(text);
  if (!pattern) throw new InvalidArgumentError('Give none, every:L or periodic:MS, such as every:2 or periodic:20.');
  return pattern;
}

export function defineAckemu(lab: Command): void {
  lab
    .command('ackemu')
    .description('what ACKs alone cost a link: saturating UDP, answered in a fixed pattern')
    .requiredOption('--link <spec>', 'b, g, n, ac or a scenario, then options, as in g,stations=2', parseLink)
    .option(
      '--ack <pattern>',
      'none, every:L or periodic:MS (default: a table of several)',
      (text) => patternOf(text) && text,
    )
    .option('--duration <seconds>', 'time on the virtual clock', parseSeconds, 20)
    .option('--json', 'print the result as JSON')
    .action(ackemu);
}

async function ackemu({ link, ack, duration }: AckemuOptions, command: Command): Promise<void> {
  // `lab` has a --json of its own, and takes it first.
  const { json } = command.optsWithGlobals();
  const unused = ['out', 'quick', 'seed'].find((name) => command.getOptionValueSourceWithGlobals(name) === 'cli');
  if (unused)
    throw new UsageError(
      `--${unused} is for the papers' experiments. ackemu prints its result, and its link takes seed=N.`,
    );
  const results = (ack ? [ack] : ALL_PATTERNS).map((text) => ({
    v: 1,
    link: link.text,
    ack: text,
    ...measureAckCost(link.spec, patternOf(text), 1000 * duration),
  }));
  if (json) {
    say(JSON.stringify(ack ? results[0] : results));
    return;
  }
  const { alignTable } = await import('../../lab/report/text.ts');
  const rows = results.map((result) => [
    result.ack,
    result.goodputMbps.toFixed(2),
    result.feedbackPerSecond.toFixed(0),
    (result.collisions / duration).toFixed(0),
  ]);
  say(alignTable([['ACKs', 'Goodput, Mbit/s', 'ACKs/s', 'Collisions/s'], ...rows]));
  say(`\nModelled: ${link.text}, ${duration} s on the virtual clock.`);
}
