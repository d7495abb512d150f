import type { Ending, LiveKind, TvInfo, VisitState } from '../protocol.ts';

export type ShowKind = 'files' | LiveKind;

/** All that the page knows. `reduce` is the only thing that changes it. */
export interface Model {
  tv?: TvInfo | undefined;
  visit: 'none' | 'joining' | 'open';
  state?: VisitState | undefined;
  /** The TV does not answer. */
  lost?: boolean | undefined;
  /** The browser is asking the guest what it may capture. */
  asking?: LiveKind | undefined;
  /** The TV has been asked to take something, and has not answered. */
  starting?: { kind: ShowKind; cancelled: boolean } | undefined;
  /** What this page has on the TV. `stalled`: its WebRTC connection is down, and may come back. */
  showing?: { kind: ShowKind; presentation: number; stalled: boolean } | undefined;
  /** A presentation that the guest has ended, and that the TV still has. */
  stopping?: number | undefined;
  /** How the last one ended, until the guest does something else. */
  ending?: Ending | undefined;
  /** Why the visit is over. */
  farewell?: string | undefined;
  problem?: string | undefined;
  /** The TV's notice that the guest has moved on from. */
  readNotice?: string | null | undefined;
  /** The certificate warning is being explained, on the way to this. */
  explaining?: ShowKind | undefined;
}

export type ModelEvent =
  | { type: 'tv'; tv: TvInfo }
  | { type: 'joining' | 'joined' | 'lost' | 'asked' | 'command' }
  | { type: 'notJoined' | 'visitOver' | 'refused' | 'problem'; message: string }
  | { type: 'state' | 'accepted'; state: VisitState }
  | { type: 'explain'; kind: ShowKind | undefined }
  | { type: 'asking'; kind: LiveKind }
  | { type: 'starting'; kind: ShowKind }
  | { type: 'stalled'; stalled: boolean }
  /** With a message, because it cannot go on. */
  | { type: 'stop'; message?: string | undefined };

export const FIRST_MODEL: Model = { visit: 'none' };

export function reduce(model: Model, event: ModelEvent): Model {
  switch (event.type) {
    case 'tv':
      return { ...model, tv: event.tv };
    case 'joining':
      // A visit that is open lasts until there is a new one, since the code may be refused.
      return model.visit === 'open' ? model : { tv: model.tv, visit: 'joining' };
    case 'joined':
      return { tv: model.tv, visit: 'open' };
    case 'notJoined':
      return { ...model, visit: model.visit === 'open' ? 'open' : 'none', problem: event.message };
    case 'visitOver':
      return { tv: model.tv, visit: 'none', farewell: event.message, ending: model.ending };
    case 'lost':
      return { ...model, lost: true };
    case 'state':
      return withState({ ...model, lost: false }, event.state);
    case 'explain':
      return { ...model, explaining: event.kind, problem: undefined };
    case 'asking':
      return { ...model, asking: event.kind, problem: undefined };
    case 'asked':
      return { ...model, asking: undefined };
    case 'starting':
      return { ...model, starting: { kind: event.kind, cancelled: false }, ending: undefined, problem: undefined };
    case 'accepted':
      return accepted(model, event.state);
    case 'refused':
      return { ...model, starting: undefined, problem: model.starting?.cancelled ? model.problem : event.message };
    case 'problem':
      return { ...model, problem: event.message };
    case 'command':
      return { ...model, readNotice: model.state?.notice };
    case 'stalled':
      return { ...model, showing: model.showing && { ...model.showing, stalled: event.stalled } };
    case 'stop':
      return stopped(model, event.message);
  }
}

function accepted(model: Model, state: VisitState): Model {
  const { starting } = model;
  if (!starting) return model;
  const { presentation } = state;
  const next: Model = { ...model, starting: undefined, showing: undefined, stopping: undefined, readNotice: null };
  if (starting.cancelled) return withState({ ...next, stopping: presentation }, state);
  return withState({ ...next, showing: { kind: starting.kind, presentation, stalled: false } }, state);
}

function stopped(model: Model, problem: string | undefined): Model {
  const { state, starting } = model;
  return {
    ...model,
    problem,
    starting: starting && { ...starting, cancelled: true },
    showing: undefined,
    stopping: state && state.status !== 'ready' ? state.presentation : undefined,
  };
}

/** The poll and the other requests each bring a state, in any order. */
function withState(model: Model, heard: VisitState): Model {
  const state = model.state && model.state.version > heard.version ? model.state : heard;
  const goesOn = (presentation: number | undefined): boolean =>
    state.status !== 'ready' && state.presentation === presentation;
  const next: Model = { ...model, state, stopping: goesOn(model.stopping) ? model.stopping : undefined };
  // It would be a refusal as busy, which is no longer true.
  if (model.state?.busy && !state.busy) next.problem = undefined;
  const ended = [model.showing?.presentation, model.stopping].some((each) => each !== undefined && !goesOn(each));
  if (!ended) return next;
  const replaced = model.starting && state.ending?.cause === 'finished';
  return { ...next, showing: undefined, ending: replaced ? undefined : (state.ending ?? undefined) };
}
