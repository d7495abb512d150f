// What each name of an ACK policy stands for.
import { DelayedAck } from './ack/every.ts';
import { PeriodicAck } from './ack/periodic.ts';
import { createAckPolicy, TACK_POLICY_NAMES } from './ack/policies.ts';
import type { AckParameters, AckPolicy } from './ack/policy.ts';
import { Smartacking } from './ack/smartacking.ts';
import { TarrReceiver, TarrRequests } from './ack/tarr.ts';
import type { ControllerDefaults } from './congestion/controllers.ts';
import { TackReceivingHalf } from './receive/receiver.ts';
import type { Scheme } from './scheme.ts';
import { TackSendingHalf } from './send/sender.ts';
import { tcpLike } from './tcp-like/scheme.ts';
import { MAX_TARR_RATE } from './wire/tarr-option.ts';

export interface SchemeChoice extends ControllerDefaults {
  /** The controller when none is named. */
  cc: string;
  /** The handshake must announce the TARR option. */
  tarr?: boolean;
  create(parameters: AckParameters): Scheme;
}

interface Family {
  form: string;
  /** The values that may follow the colon. */
  range?: { least: number; most: number; whole: boolean };
  choice(value: number): SchemeChoice;
}

export function tackScheme(policy: AckPolicy): Scheme {
  return (options) => {
    const sender = new TackSendingHalf({ ...options, policy });
    return { sender, receiver: new TackReceivingHalf({ ...options, policy, request: sender.frequency.request }) };
  };
}

function tackFamily(form: string): Family {
  const create = (parameters: AckParameters): Scheme => tackScheme(createAckPolicy(form, parameters));
  return { form, choice: () => ({ cc: 'bbr', receiverMeasures: true, paced: true, create }) };
}

function smartackingFamily(form: string, extended: boolean): Family {
  const create = (): Scheme => tcpLike((path) => new Smartacking(path, extended));
  // Spread over the whole round trip, a window would always look to the receiver like a full link.
  return { form, choice: () => ({ cc: 'newreno', paced: false, pacedOver: 0.9, create }) };
}

const FAMILIES: Family[] = [
  ...TACK_POLICY_NAMES.map(tackFamily),
  {
    form: 'every:L',
    range: { least: 1, most: 1000, whole: true },
    choice: (packets) => ({ cc: 'bbr', paced: false, create: () => tcpLike(() => new DelayedAck(packets)) }),
  },
  {
    form: 'periodic:MS',
    range: { least: 0.1, most: 500, whole: false },
    choice: (period) => ({ cc: 'bbr', paced: true, create: () => tcpLike(() => new PeriodicAck(period)) }),
  },
  {
    form: 'tarr:R',
    range: { least: 0, most: MAX_TARR_RATE, whole: true },
    choice: (rate) => ({
      ...{ cc: 'bbr', paced: true, tarr: true },
      create: () =>
        tcpLike(
          () => new TarrReceiver(),
          () => new TarrRequests(rate),
        ),
    }),
  },
  smartackingFamily('smartacking', false),
  smartackingFamily('smartacking-extended', true),
];

/** Every policy, with a letter where it takes a number. */
export const ACK_POLICY_FORMS: readonly string[] = FAMILIES.map(({ form }) => form);
/** The policies that take no number. */
export const ACK_POLICY_NAMES: readonly string[] = FAMILIES.flatMap(({ form, range }) => (range ? [] : [form]));

/** What a policy's name stands for, or else what is wrong with it. */
export function readScheme(name: string): SchemeChoice | string {
  const [, word, text] = /^([^:]*)(?::(.*))?$/s.exec(name) ?? [];
  const family = FAMILIES.find(({ form }) => form.split(':')[0] === word);
  if (!family || (!family.range && text !== undefined))
    return `Unknown ACK policy "${name}". Use ${ACK_POLICY_FORMS.join(', ')}.`;
  if (!family.range) return family.choice(0);
  const { least, most, whole } = family.range;
  const value = (whole ? /^\d{1,6}$/ : /^(\d{1,6}|\d{0,6}\.\d{1,6})$/).test(text ?? '') ? Number(text) : Number.NaN;
  if (value >= least && value <= most) return family.choice(value);
  return `The ACK policy ${family.form} takes a ${whole ? 'whole ' : ''}number from ${least} to ${most}, as in ${word}:16.`;
}

/** Throws for a name that is not a policy's. */
export function schemeOf(name: string): SchemeChoice {
  const choice = readScheme(name);
  if (typeof choice === 'string') throw new RangeError(choice);
  return choice;
}
