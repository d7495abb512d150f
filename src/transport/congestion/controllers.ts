import type { Millis } from '../../base/units.ts';
import { Bbr } from './bbr.ts';
import type { CongestionController } from './controller.ts';
import { Cubic } from './cubic.ts';
import { LossBased, type Pacing, type WindowGrowth } from './loss-based.ts';
import { NewReno } from './newreno.ts';
import { SenderBbr } from './sender-bbr.ts';

/** What the ACK policy decides about a controller. Its `paced` holds where the controller's name does not say. */
export interface ControllerDefaults extends Pacing {
  /** The feedback is TACK's: rare, and with a rate in it. */
  receiverMeasures?: boolean;
}

const LOSS_BASED = new Map<string, (receiverMeasures: boolean) => WindowGrowth>([
  ['cubic', () => new Cubic()],
  // A step for each TACK would be a few segments a second.
  ['newreno', (receiverMeasures) => new NewReno(receiverMeasures ? 'bytes' : 'acks')],
  ['newreno-abc', () => new NewReno('abc')],
]);

export const CONTROLLER_NAMES: readonly string[] = [
  'bbr',
  ...[...LOSS_BASED.keys()].flatMap((name) => [name, `${name}:paced`, `${name}:unpaced`]),
];

export const CONTROLLER_HELP = `bbr, or one of ${[...LOSS_BASED.keys()].join(', ')}, perhaps with :paced or :unpaced`;

/** What is wrong with a controller's name, if anything. */
export function controllerProblem(name: string): string | undefined {
  return CONTROLLER_NAMES.includes(name)
    ? undefined
    : `Unknown congestion controller "${name}". Use ${CONTROLLER_HELP}.`;
}

export function createController(name: string, rtt: Millis, defaults: ControllerDefaults): CongestionController {
  const { receiverMeasures = false, pacedOver } = defaults;
  if (name === 'bbr') return receiverMeasures ? new Bbr(rtt) : new SenderBbr(rtt);
  const [law = '', pacing] = name.split(':');
  const create = LOSS_BASED.get(law);
  if (!create) throw new RangeError(controllerProblem(name));
  return new LossBased(
    create(receiverMeasures),
    { paced: pacing ? pacing === 'paced' : defaults.paced, pacedOver },
    rtt,
  );
}
