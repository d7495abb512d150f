import { createReadStream, existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline, type Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { causeOf } from '../../base/file-errors.ts';
import type { Results } from '../ab/results.ts';
import { checkAbResults } from './ab-results.ts';
import { LogReader, type ParsedLog } from './log-reader.ts';

const MIB = 2 ** 20;
/** A little over the size at which a log stops. Much more would not fit in Node's heap. */
const MAX_LOG = 1100 * MIB;
/** Ten thousand trials. */
const MAX_RESULTS = 64 * MIB;
/** A file with no line of a log this far in is something else. No line is as long, either. */
const MAX_PREAMBLE = MIB;
const RESULTS_FILE = 'results.json';
const TOO_LARGE = 'it is over the limit of 1100 MiB. Split it between lines, and give each part a report';
const NOT_A_LOG = 'it is neither a log from --log, which is JSON Lines in UTF-8, nor the results of "tackcast ab"';

export interface AbRun {
  name: string;
  results: Results;
}

export interface Inputs {
  logs: ParsedLog[];
  abRuns: AbRun[];
}

function parseResults(text: string): Results {
  if (text.trim() === '') throw new Error('it is empty');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    if (/^\s*\{"level":/.test(text)) throw new Error('it has no whole line of a log');
    throw new Error(/^\s*\{\s*"v"/.test(text) ? 'its JSON is cut off or damaged' : NOT_A_LOG);
  }
  return checkAbResults(value);
}

/** A log or `ab`'s results, told apart by what they hold, since either may have any name. */
export async function parseInput(
  name: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<ParsedLog | AbRun> {
  const reader = new LogReader(name);
  const decoder = new TextDecoder();
  let bytes = 0;
  let rest = '';
  // All the text so far, until a line shows that it is a log.
  let head = '';
  let mayBeResults: boolean | undefined;
  for await (const chunk of chunks) {
    const text = decoder.decode(chunk, { stream: true });
    const lines = text.split('\n');
    lines[0] = rest.length > MAX_PREAMBLE ? rest : rest + lines[0];
    rest = lines.pop() as string;
    for (const line of lines) reader.push(line);
    bytes += chunk.length;
    if (bytes > MAX_LOG) throw new Error(TOO_LARGE);
    if (reader.lines > 0) continue;
    head += text;
    if (bytes <= MAX_PREAMBLE) continue;
    mayBeResults ??= /^\s*\{\s*"v"/.test(head);
    if (!mayBeResults) throw new Error(NOT_A_LOG);
    if (bytes > MAX_RESULTS) throw new Error('it is over the limit of 64 MiB for the results of "tackcast ab"');
  }
  const log = reader.finish(rest);
  return log.lines > 0 ? log : { name, results: parseResults(head) };
}

function open(file: string): Readable {
  if (statSync(file).size > MAX_LOG) throw new Error(TOO_LARGE);
  const stream = createReadStream(file);
  if (!/\.gz$/i.test(file)) return stream;
  // With this flush, a file that is cut off gives what it has. Errors reach the reader through the last stream.
  return pipeline(stream, createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }), () => {});
}

function fileFor(path: string): string {
  if (!statSync(path).isDirectory()) return path;
  const file = join(path, RESULTS_FILE);
  if (existsSync(file)) return file;
  throw new Error(`the folder has no ${RESULTS_FILE} from "tackcast ab". If it holds logs, name them`);
}

/** The last part of each path, or the whole of it where that would be ambiguous. */
function namesOf(paths: string[]): string[] {
  const short = paths.map((path) => basename(basename(path) === RESULTS_FILE ? dirname(resolve(path)) : resolve(path)));
  return short.map((name, at) => (name && short.indexOf(name) === short.lastIndexOf(name) ? name : `${paths[at]}`));
}

async function explained<T>(path: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    const { code = '' } = cause as NodeJS.ErrnoException;
    const missing = code === 'ENOENT' || code === 'ENOTDIR';
    const why = code.startsWith('Z_') ? 'it is not a sound gzip file' : causeOf(cause);
    throw new Error(`Cannot read ${path}: ${missing ? 'there is no such file or folder' : why}.`, { cause });
  }
}

/** Reads every path, or fails at the first that cannot be used. A file that is named twice counts once. */
export async function readInputs(paths: string[]): Promise<Inputs> {
  const unique = new Map<string, { path: string; file: string }>();
  for (const path of paths)
    await explained(path, () => {
      const file = fileFor(path);
      unique.set(statSync(file).isFile() ? realpathSync(file) : file, { path, file });
    });
  const sources = [...unique.values()];
  const names = namesOf(sources.map(({ path }) => path));
  const inputs: Inputs = { logs: [], abRuns: [] };
  for (const [at, { file }] of sources.entries()) {
    const input = await explained(file, () => parseInput(names[at] as string, open(file)));
    if ('results' in input) inputs.abRuns.push(input);
    else inputs.logs.push(input);
  }
  return inputs;
}
