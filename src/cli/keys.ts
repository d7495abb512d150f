import type { Millis } from '../base/units.ts';
import { nextAudioTrack, nextSubtitleTrack, type PlaybackCommand, type PlaybackState } from '../media/playback.ts';
import type { PrivacyState } from '../sources/privacy/privacy-gate.ts';

const SHORT_SKIP: Millis = 10_000;
const LONG_SKIP: Millis = 60_000;

export type PrivacyCommand = { action: 'freeze' | 'blank' | 'lift' };

/** Keys that do one thing, and how they are described. */
export interface KeyBinding {
  label: string;
  meaning: string;
  commands: Record<string, PlaybackCommand | PrivacyCommand>;
}

/** The keys that work now. `playback` is undefined for a source that has none, which is live. */
export function bindingsFor(playback: PlaybackState | undefined, privacy: PrivacyState): KeyBinding[] {
  // A list may go on to a file while the picture is hidden, and it must still be possible to lift that.
  const live = !playback?.canPause || privacy !== 'live';
  return [...(playback ? playbackBindings(playback) : []), ...(live ? privacyBindings(privacy) : [])];
}

function playbackBindings(state: PlaybackState): KeyBinding[] {
  const bindings: KeyBinding[] = [];
  if (state.canPause) bindings.push({ label: 'space', meaning: 'pause', commands: { space: { action: 'toggle' } } });
  if (state.canSeek) bindings.push(skipBinding('left', 'right', SHORT_SKIP), skipBinding('down', 'up', LONG_SKIP));
  if (state.items > 1) {
    bindings.push(
      { label: 'n', meaning: 'next', commands: { n: { action: 'next' } } },
      { label: 'p', meaning: 'previous', commands: { p: { action: 'previous' } } },
    );
  }
  if (state.audioTracks.length > 1)
    bindings.push({ label: 'a', meaning: 'audio track', commands: { a: nextAudioTrack(state) } });
  if (state.subtitleTracks.length > 0)
    bindings.push({ label: 'c', meaning: 'subtitles', commands: { c: nextSubtitleTrack(state) } });
  return bindings;
}

function skipBinding(back: string, forward: string, by: Millis): KeyBinding {
  return {
    label: `${back}/${forward}`,
    meaning: `skip ${by / 1000} s`,
    commands: { [back]: { action: 'skip', by: -by }, [forward]: { action: 'skip', by } },
  };
}

/** Only the key that hid the picture shows it again. */
function privacyBindings(state: PrivacyState): KeyBinding[] {
  const blank: KeyBinding = { label: 'b', meaning: 'blank', commands: { b: { action: 'blank' } } };
  const lift = (key: string): KeyBinding => ({ label: key, meaning: 'go on', commands: { [key]: { action: 'lift' } } });
  if (state === 'blank') return [lift('b')];
  if (state === 'frozen') return [lift('f'), blank];
  return [{ label: 'f', meaning: 'freeze', commands: { f: { action: 'freeze' } } }, blank];
}

export function commandFor(key: string, bindings: KeyBinding[]): PlaybackCommand | PrivacyCommand | undefined {
  return bindings.find(({ commands }) => key in commands)?.commands[key];
}

export function describeKeys(bindings: KeyBinding[]): string {
  const keys = bindings.map(({ label, meaning }) => `${label} ${meaning}`);
  return `Keys: ${[...keys, 'q stop', '? list the keys'].join(', ')}.`;
}
