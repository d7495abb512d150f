import { access, constants, stat } from 'node:fs/promises';
import { TackcastError } from '../../base/errors.ts';
import { URL_SECRETS } from '../../ffmpeg/ffmpeg.ts';

/** Rejects with the reason that a file cannot be read. */
export async function checkReadable(name: string): Promise<void> {
  const cannotRead = `Cannot read ${name.replace(URL_SECRETS, '$1$2')}`;
  const refuse = (cause: string, remedy: string): Error => new Error(`${cannotRead}: ${cause}. ${remedy}`);
  try {
    await access(name, constants.R_OK);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EACCES')
      throw refuse('permission denied', "Check the file's permissions.");
    if (/^\w+:\/\//.test(name))
      throw new TackcastError('UNSUPPORTED_SCHEME', `${cannotRead}: only http and https addresses can be played.`);
    throw new TackcastError('NO_SUCH_FILE', `${cannotRead}: no such file.`);
  }
  const stats = await stat(name);
  if (!stats.isFile())
    throw refuse(`it is ${stats.isDirectory() ? 'a folder' : 'not a plain file'}`, 'Give a video file.');
  if (stats.size === 0) throw refuse('it is empty', 'Copy or download it again.');
}
