import { randomBytes } from 'node:crypto';
import {
  access,
  constants,
  type FileHandle,
  lstat,
  mkdir,
  open,
  readFile,
  realpath,
  rename,
  rm,
  stat,
} from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod/mini';
import { causeOf } from '../../base/file-errors.ts';
import type { Millis } from '../../base/units.ts';

const VERSION = 1;
/** Several times the most that is ever written. */
const MAX_BYTES = 2 ** 20;
/** A lock this old was left by a process that died. */
const STALE_LOCK: Millis = 2000;
const LOCK_RETRY: Millis = 10;

// Loose, so that fields which a later release adds survive a rewrite by this one.
const markSchema = z.looseObject({
  key: z.string(),
  /** Null: it was played to its end. */
  position: z.nullable(z.number().check(z.gte(0))),
});
/** The marks are in the order in which they were last played. */
const fileSchema = z.looseObject({ v: z.literal(VERSION), salt: z.string(), marks: z.array(markSchema) });

export type Mark = z.infer<typeof markSchema>;
export type BookmarkContents = z.infer<typeof fileSchema>;

/** Its message goes on from the file's name. */
class Unusable extends Error {}

/** The file in which bookmarks are kept. It is written while a film plays, so nothing here blocks. */
export class BookmarkFile {
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
  }

  /** Rejects with the reason that it cannot be used. */
  read(): Promise<BookmarkContents> {
    return this.#parse().catch((error: unknown) => this.#refuse(error, 'read'));
  }

  /** Whole or not at all, and one process at a time. A file that cannot be read is left as it is. */
  change(edit: (contents: BookmarkContents) => Mark[]): Promise<void> {
    return this.#replace(edit).catch((error: unknown) => this.#refuse(error, 'written'));
  }

  #refuse(error: unknown, verb: string): never {
    const problem =
      error instanceof Unusable
        ? error.message
        : `cannot be ${verb}: ${causeOf(error)}. Mend that, or set TACKCAST_HOME to another folder.`;
    throw new Error(`Where films stop is not remembered, because ${this.#path} ${problem}`);
  }

  async #parse(): Promise<BookmarkContents> {
    const damaged = new Unusable('is damaged. It was left as it is. Delete it to start afresh.');
    const stats = await stat(this.#path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
    });
    if (!stats) return { v: VERSION, salt: randomBytes(16).toString('hex'), marks: [] };
    if (!stats.isFile() || stats.size > MAX_BYTES) throw damaged;
    const text = new TextDecoder().decode(await readFile(this.#path));
    let json: { v?: unknown } | null;
    try {
      json = JSON.parse(text);
    } catch {
      throw damaged;
    }
    if (typeof json?.v === 'number' && json.v > VERSION)
      throw new Unusable(`is from a newer tackcast (format ${json.v}). It was left as it is. Update tackcast.`);
    const { data } = z.safeParse(fileSchema, json);
    if (!data) throw damaged;
    return data;
  }

  async #replace(edit: (contents: BookmarkContents) => Mark[]): Promise<void> {
    await mkdir(dirname(this.#path), { recursive: true, mode: 0o700 });
    const existing = await realpath(this.#path).catch(() => undefined);
    // A rename would replace a file that its owner has made read-only.
    if (existing) await access(existing, constants.W_OK);
    const path = existing ?? this.#path;
    const draftPath = `${path}.new`;
    const draft = await createAlone(draftPath);
    try {
      const contents = await this.#parse();
      await draft.writeFile(`${JSON.stringify({ ...contents, marks: edit(contents) })}\n`);
      await draft.sync();
      await draft.close();
      await rename(draftPath, path);
    } catch (error) {
      await draft.close();
      await rm(draftPath, { force: true });
      throw error;
    }
  }
}

/** The new version of the file is also the lock on it. */
async function createAlone(path: string): Promise<FileHandle> {
  for (;;) {
    const handle = await open(path, 'wx', 0o600).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'EEXIST') throw error;
    });
    if (handle) return handle;
    const held = await lstat(path).catch(() => undefined);
    if (held && Math.abs(Date.now() - held.mtimeMs) > STALE_LOCK) await rm(path, { force: true });
    else await sleep(LOCK_RETRY);
  }
}
