import { isTcp, TRANSPORTS, type Transport } from '../../session/carriers/names.ts';
import { ACK_POLICY_NAMES } from '../../transport/ack/policies.ts';
import { CONTROLLER_NAMES } from '../../transport/congestion/controllers.ts';

export const DEFAULT_ARMS = 'tack,rtp,tcp-cubic,tcp-bbr';

/** One of the things compared: `T[/POLICY[/CC]]`. */
export interface Arm {
  name: string;
  transport: Transport;
  ack: string;
  cc: string;
}

function oneOf<T extends string>(value: string, allowed: readonly T[], what: string): T {
  if (allowed.includes(value as T)) return value as T;
  throw new Error(`"${value}" is not ${what}. Use ${allowed.join(', ')}.`);
}

export function parseArms(text: string): Arm[] {
  const arms = text.split(',').map((part): Arm => {
    const name = part.trim();
    const [first = '', ack, cc, ...more] = name.split('/');
    const transport = oneOf(first, TRANSPORTS, 'a transport');
    if (more.length > 0) throw new Error('An arm is TRANSPORT[/POLICY[/CC]], such as tack/tack-paper.');
    if (ack !== undefined && transport !== 'tack')
      throw new Error(`Only tack takes a policy, so "${name}" should be ${transport}.`);
    return {
      name,
      transport,
      ack: oneOf(ack ?? 'tack', ACK_POLICY_NAMES, 'an ACK policy'),
      cc: oneOf(cc ?? 'bbr', CONTROLLER_NAMES, 'a congestion controller'),
    };
  });
  const twice = arms.find(({ name }, at) => arms.findIndex((other) => other.name === name) < at);
  if (twice) throw new Error(`${twice.name} is named twice. Use --rounds to repeat it.`);
  return arms;
}

/** The arms that can run here, and a note for each that cannot. `check` throws for a transport that the system refuses. */
export async function runnableArms(
  arms: Arm[],
  whyNoTcp: string | undefined,
  check: (transport: Transport) => Promise<string | undefined>,
): Promise<{ arms: Arm[]; notes: string[] }> {
  const kept = new Map<string, Arm>();
  const notes: string[] = [];
  const tcpArms = arms.filter(({ transport }) => isTcp(transport));
  if (whyNoTcp && tcpArms.length > 0)
    notes.push(`Left out ${tcpArms.map(({ name }) => name).join(' and ')}, because ${whyNoTcp}.`);
  for (const arm of whyNoTcp ? arms.filter((each) => !tcpArms.includes(each)) : arms) {
    try {
      await check(arm.transport);
      kept.set(arm.name, arm);
    } catch (error) {
      const controller = await check('tcp');
      notes.push(
        `"tcp", the system's default${controller ? ` (${controller})` : ''}, runs in place of ${arm.name}. ${(error as Error).message}`,
      );
      kept.set('tcp', { ...arm, name: 'tcp', transport: 'tcp' });
    }
  }
  if (kept.size === 0) throw new Error(`No arm can run. ${notes.join(' ')}`);
  return { arms: [...kept.values()], notes };
}
