import type { Millis } from '../units.ts';
import { Bbr } from './bbr.ts';
import type { CongestionController } from './controller.ts';

const CONTROLLERS = new Map<string, (rtt: Millis) => CongestionController>([['bbr', (rtt) => new Bbr(rtt)]]);

export const CONTROLLER_NAMES: readonly string[] = [...CONTROLLERS.keys()];

export function createController(name: string, rtt: Millis): CongestionController {
  const create = CONTROLLERS.get(name);
  if (!create) throw new RangeError(`Unknown congestion controller: ${name}`);
  return create(rtt);
}
