import { Process, startReceiver } from './commands.ts';

export const publish = (url: string, file: string, ...options: string[]) =>
  new Process([
    'ffmpeg',
    '-v',
    'error',
    '-nostdin',
    '-re',
    '-i',
    file,
    '-c',
    'copy',
    ...options,
    '-f',
    url.startsWith('srt') ? 'mpegts' : 'flv',
    url,
  ]);

export async function listen(protocol: string, receiverArgs: string[], ...args: string[]) {
  const receiver = await startReceiver(receiverArgs);
  const sender = receiver.send([`${protocol}://127.0.0.1:0`, '--listen', ...args]);
  const [, link, key] = await sender.prints(/Or, as one +(\S+?(\w{16}))\n.*█/s);
  return { receiver, sender, link: link!, key: key! };
}
