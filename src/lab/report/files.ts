import { accessSync, constants, existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TackcastError } from '../../base/errors.ts';

const NAMES = { json: 'results.json', csv: 'results.csv', html: 'report.html' } as const;

export type ReportFiles = Record<keyof typeof NAMES, string>;

/** The three files of a run, in a folder that held none of them. */
export class ReportFolder {
  readonly #folder: string;

  /** Checks the place, and leaves nothing there until there are results. */
  constructor(folder: string) {
    this.#folder = folder;
    if (folder === '') throw new TackcastError('OUTPUT_FOLDER_UNUSABLE', 'The name of the folder is empty.');
    const taken = Object.values(NAMES).find((name) => existsSync(join(folder, name)));
    if (taken)
      throw new TackcastError('OUTPUT_FOLDER_UNUSABLE', `${join(folder, taken)} already exists, and would be lost.`);
    let nearest = folder;
    while (!existsSync(nearest) && nearest !== join(nearest, '..')) nearest = join(nearest, '..');
    try {
      accessSync(`${nearest}/.`, constants.W_OK);
    } catch {
      throw new TackcastError(
        'OUTPUT_FOLDER_UNUSABLE',
        `Cannot write the results to ${folder}: ${nearest} is not a folder that may be written.`,
      );
    }
  }

  get reportPath(): string {
    return join(this.#folder, NAMES.html);
  }

  /** Each file is replaced in one step, so a run that is killed leaves them whole. */
  write(contents: ReportFiles): void {
    try {
      mkdirSync(this.#folder, { recursive: true });
      for (const [kind, name] of Object.entries(NAMES)) {
        const path = join(this.#folder, name);
        writeFileSync(`${path}.part`, contents[kind as keyof typeof NAMES]);
        renameSync(`${path}.part`, path);
      }
    } catch (cause) {
      throw new Error(`Cannot write the results to ${this.#folder} (${(cause as NodeJS.ErrnoException).code}).`, {
        cause,
      });
    }
  }
}
