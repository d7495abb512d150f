import { requireProgram, runProgram } from '../../base/programs.ts';

/** By the program's path. */
const answers = new Map<string, Promise<string>>();

/** Rejects if ffmpeg cannot draw text. */
export async function checkLibass(): Promise<void> {
  const program = requireProgram('ffmpeg');
  const answer = answers.get(program) ?? runProgram('ffmpeg', ['-hide_banner', '-h', 'filter=ass']);
  answers.set(program, answer);
  if (/Unknown filter/.test(await answer))
    throw new Error(
      `Cannot show text subtitles: ${program} was built without libass. Install an ffmpeg that has it, or name one in FFMPEG_PATH.`,
    );
}
