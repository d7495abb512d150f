import { runProgram } from '../base/programs.ts';

/** Whether there is an ffmpeg, and it was built with libsrt. */
export async function hasSrt(): Promise<boolean> {
  return /^ *srt$/m.test(await runProgram('ffmpeg', ['-hide_banner', '-protocols']).catch(() => ''));
}
