import type { Progress } from '../browser-protocol.ts';

const INVITATION = 'The browser will ask what to show. To send the sound too, tick its box there.';

/** What the page says. `sharing` is undefined while this page shares nothing. */
export function describeProgress(progress: Progress, sharing: { sound: boolean } | undefined): string {
  if (progress.status === 'ended') return `${progress.reason} You can close this page.`;
  if (progress.status === 'pin') return 'Waiting for the PIN. Type the one that the TV shows into the terminal.';
  if (progress.status === 'idle') return sharing ? 'Connecting…' : INVITATION;
  const { receiver } = progress;
  if (!sharing)
    return 'sound' in progress ? `Another page is sharing to ${receiver}. Choose here to replace it.` : INVITATION;
  switch (progress.status) {
    case 'connecting':
      return `Connecting to ${receiver}…`;
    case 'busy':
      return `${receiver} is busy: someone else is using it. Choose again when they have finished.`;
    case 'lost':
      return `Contact with ${receiver} is lost. Reconnecting…`;
    case 'frozen':
      return `The picture on ${receiver} is frozen. Press f in the terminal to go on.`;
    case 'blank':
      return `The picture on ${receiver} is blank. Press b in the terminal to go on.`;
    case 'projecting':
      return `Projecting to ${receiver}${progress.sound && sharing.sound ? ', with sound' : ''}. Keep this page open.`;
  }
}
