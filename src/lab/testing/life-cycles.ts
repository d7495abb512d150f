// Runs both ends' life cycles against each other on a virtual clock.
import { Goodbye } from '../../protocol/outage.ts';
import { Endpoint } from './model-link.ts';
import { ModelReceiver, type ReceiverScript } from './model-receiver.ts';
import { ModelSender, type SenderScript } from './model-sender.ts';

const TICK = 100;
/** Past every timeout that a scenario sets. Whatever still runs then has hung. */
const HORIZON = 400_000;

export interface Fault {
  /**
   * An `outage` loses a sender's packets both ways, `noAnswers` only those to it, and `noMedia` only those from it.
   * A receiver that is `killed` or `restarted` is back at the fault's end, and only the second says goodbye.
   * A projection is `stopped` from the TV at the fault's start.
   */
  kind: 'outage' | 'noAnswers' | 'noMedia' | 'senderPaused' | 'receiverPaused' | 'killed' | 'restarted' | 'stopped';
  /** Default: the first. */
  sender?: number | undefined;
  from: number;
  to: number;
}

export interface Scenario {
  receiver: ReceiverScript;
  senders: SenderScript[];
  faults: Fault[];
}

export function runLifeCycles(scenario: Scenario) {
  const senders = scenario.senders.map((script) => new ModelSender(script));
  const runs = [{ receiver: new ModelReceiver(scenario.receiver), killed: false, closed: false }];
  const lastFault = Math.max(0, ...scenario.faults.map(({ to }) => to));
  const settled = () =>
    senders.every(({ outcomes }) => outcomes.length > 0) &&
    runs.every(({ receiver, killed }) => killed || receiver.lifeCycle.idle);

  let now = 0;
  for (; now < HORIZON && !(now > lastFault && settled()); now += TICK) {
    const faults = scenario.faults.filter(({ from, to }) => from <= now && now < to);
    const has = (kind: Fault['kind'], sender?: number) =>
      faults.some((fault) => fault.kind === kind && (sender === undefined || (fault.sender ?? 0) === sender));
    const down = has('killed') || has('restarted');
    const paused = has('receiverPaused');

    let run = runs.at(-1) as (typeof runs)[number];
    if (!down && (run.killed || run.closed)) {
      run = { receiver: new ModelReceiver(scenario.receiver), killed: false, closed: false };
      runs.push(run);
    }
    if (has('killed')) run.killed = true;
    if (has('restarted') && !run.killed && !run.closed) {
      run.closed = true;
      run.receiver.lifeCycle.close(new Goodbye('The receiver was stopped.', { returning: true }));
      run.receiver.poll();
    }
    const running = runs.flatMap(({ receiver, killed }) => (killed || paused ? [] : [receiver]));
    for (const receiver of running) receiver.tick(now);
    if (faults.some(({ kind, from }) => kind === 'stopped' && from === now))
      for (const receiver of running) receiver.stopProjection();

    for (const [index, sender] of senders.entries()) {
      const { name } = sender.script;
      if (now < sender.script.startAt) continue;
      const up = !has('outage', index) && !has('noMedia', index);
      const back = !has('outage', index) && !has('noAnswers', index);
      for (const receiver of running)
        for (const connection of receiver.connections)
          if (connection.name === name) connection.endpoint.transmit(now, back, up);
      if (has('senderPaused', index)) continue;
      const { receiver } = run;
      sender.tick(now, receiver.room?.pin ?? '', (password) => {
        if (!up || !back || down || paused) return undefined;
        const [near, far] = Endpoint.pair(now);
        return receiver.accept(far, name, password) ?? near;
      });
      for (const endpoint of sender.endpoints) endpoint.transmit(now, up, back);
    }
  }
  return { senders, runs, settled: settled(), playbacks: runs.flatMap(({ receiver }) => receiver.playbacks) };
}
