// Stands in for the receiver's page: it gives commands, and notes when each frame is played.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import type { Millis } from '../../base/units.ts';
import type { PlaybackCommand, PlaybackState } from '../../media/playback.ts';
import { type FromPage, MediaFlag, type Presenting, type ToPage } from '../../receiver/outputs/page-protocol.ts';
import type { Child } from './child.ts';
import { type Rig, type RigOptions, startRig } from './rig.ts';
import type { Defer } from './trial-link.ts';

const TIMEOUT: Millis = 30_000;

export interface Remote {
  rig: Rig;
  /** `at`: when it was played. `time`: its PTS, on the sender's clock. */
  frames: { at: Millis; time: Millis; key: boolean }[];
  /** With each `at` on this process's clock. */
  states: PlaybackState[];
  /** What the idle screen last showed to guests. */
  invitation(): Presenting | undefined;
  command(command: PlaybackCommand): void;
  /** Starts a sender, and resolves at its first frame. */
  send(...args: string[]): Promise<Child>;
}

export async function until(isSo: () => unknown, what: string): Promise<void> {
  for (const giveUpAt = performance.now() + TIMEOUT; !isSo(); await sleep(5))
    if (performance.now() > giveUpAt) throw new Error(`There was no ${what} in ${TIMEOUT / 1000} s.`);
}

export async function startRemote(defer: Defer, options: Pick<RigOptions, 'guests'> = {}): Promise<Remote> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port: pagePort } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  const rig = await startRig(defer, { ...options, pagePort });

  const frames: Remote['frames'] = [];
  const states: PlaybackState[] = [];
  let invitation: Presenting | undefined;
  const socket = await connectAsPage(pagePort, rig.receiver, (data, binary) => {
    const message: ToPage | undefined = binary ? undefined : JSON.parse(String(data));
    if (message?.type === 'idle') invitation = message.invitation.guests;
    if (message?.type === 'playback') states.push({ ...message.playback, at: performance.now() + message.playback.at });
    if (binary && !(data.readUInt8(0) & MediaFlag.audio))
      frames.push({
        at: performance.now(),
        time: data.readDoubleBE(1) / 1000,
        key: !!(data.readUInt8(0) & MediaFlag.key),
      });
  });
  defer(() => socket.terminate());
  return {
    rig,
    frames,
    states,
    invitation: () => invitation,
    command: (command) => socket.send(JSON.stringify({ type: 'command', command } satisfies FromPage)),
    async send(...args): Promise<Child> {
      const sender = rig.run('send', ...args, '--to', `127.0.0.1:${rig.port}`);
      await until(() => sender.checkAlive() ?? frames.length > 0, 'picture');
      return sender;
    },
  };
}

/** The page is served a moment after the receiver listens. */
export async function connectAsPage(
  port: number,
  receiver: Child,
  onMessage: (data: Buffer, binary: boolean) => void = () => {},
): Promise<WebSocket> {
  for (; ; await sleep(50)) {
    receiver.checkAlive();
    const socket = new WebSocket(`ws://127.0.0.1:${port}/ws`).on('message', onMessage);
    if (await once(socket, 'open').catch(() => undefined)) return socket.on('error', () => {});
  }
}
