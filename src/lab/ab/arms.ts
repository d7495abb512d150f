import { TackcastError } from '../../base/errors.ts';
import { isTcp, RIVALS, type Rival, TRANSPORTS, type Transport } from '../../protocol/transports.ts';
import { createOffer } from '../../transport/handshake/offer.ts';

export const DEFAULT_ARMS = 'tack,rtp,tcp-cubic,tcp-bbr';
export const ADAPTIVE_ARMS = 'tack,webrtc,srt,tcp-bbr';

/** One of the things compared: `T[/POLICY[/CC]]`. */
export interface Arm<T extends string = Transport> {
  name: string;
  transport: T;
  ack: string;
  cc: string;
}

/** `ab` runs rivals too. */
export type AbArm = Arm<Transport | Rival>;

function oneOf<T extends string>(value: string, allowed: readonly T[], what: string): T {
  if (allowed.includes(value as T)) return value as T;
  throw new Error(`"${value}" is not ${what}. Use ${allowed.join(', ')}.`);
}

export function parseArms(text: string): Arm[] {
  return parseArmsOf(text, TRANSPORTS);
}

export function parseAbArms(text: string): AbArm[] {
  return parseArmsOf(text, [...TRANSPORTS, ...RIVALS]);
}

function parseArmsOf<T extends string>(text: string, transports: readonly T[]): Arm<T>[] {
  const arms = text.split(',').map((part): Arm<T> => {
    const name = part.trim().toLowerCase();
    const [first = '', ack, cc, ...more] = name.split('/');
    const transport = oneOf(first, transports, 'a transport');
    if (more.length > 0) throw new Error('An arm is TRANSPORT[/POLICY[/CC]], such as tack/tack-paper.');
    if (ack !== undefined && transport !== 'tack')
      throw new Error(`Only tack takes a policy, so "${name}" should be ${transport}.`);
    const offer = createOffer({ ack, cc });
    return { name, transport, ack: offer.ack, cc: offer.cc };
  });
  const twice = arms.find(({ name }, at) => arms.findIndex((other) => other.name === name) < at);
  if (twice) throw new TackcastError('ARM_REPEATED', `${twice.name} is named twice.`);
  return arms;
}

/** Delayed ACKs and the same controller on our own transport. `tcp` is CUBIC on most systems. */
function modelOf({ name, transport }: AbArm): Arm {
  return { name: `${name} (model)`, transport: 'tack', ack: 'every:2', cc: transport === 'tcp-bbr' ? 'bbr' : 'cubic' };
}

/** The arms as they can run here, and a note for each stand-in. `check` throws for a transport that the system refuses. */
export async function runnableArms<A extends AbArm>(
  arms: A[],
  whyNoTcp: string | undefined,
  check: (transport: Transport) => Promise<string | undefined>,
): Promise<{ arms: (A | Arm)[]; notes: string[] }> {
  const kept = new Map<string, A | Arm>();
  const notes: string[] = [];
  const modelled = whyNoTcp ? arms.filter(({ transport }) => isTcp(transport)) : [];
  if (modelled.length > 0) {
    const models = modelled.map((arm) => `tack/every:2/${modelOf(arm).cc} for ${arm.name}`);
    notes.push(`A model stands in for the kernel's TCP, because ${whyNoTcp}: ${models.join(', and ')}.`);
  }
  for (const arm of arms.map((each) => (modelled.includes(each) ? modelOf(each) : each))) {
    try {
      if (isTcp(arm.transport)) await check(arm.transport as Transport);
      kept.set(arm.name, arm);
    } catch (error) {
      const controller = await check('tcp');
      notes.push(
        `"tcp", the system's default${controller ? ` (${controller})` : ''}, runs in place of ${arm.name}. ${(error as Error).message}`,
      );
      kept.set('tcp', { ...arm, name: 'tcp', transport: 'tcp' });
    }
  }
  return { arms: [...kept.values()], notes };
}
