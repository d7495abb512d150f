import type { LiveKind } from '../protocol.ts';

/** What the browser says of itself. */
export interface Device {
  userAgent: string;
  touchPoints: number;
  coarsePointer: boolean;
  secure: boolean;
  webRtc: boolean;
  /** A browser hides these two from a page that is not secure. */
  userMedia: boolean;
  displayMedia: boolean;
}

/** A phone or a tablet, even one that asks for desktop sites: an iPad calls itself a Mac, and Android Linux. */
export function isHandheld({ userAgent, touchPoints, coarsePointer }: Device): boolean {
  if (/Android|iPhone|iPad|Mobile/.test(userAgent)) return true;
  if (/Macintosh/.test(userAgent)) return touchPoints > 1;
  return coarsePointer && !/Windows|CrOS/.test(userAgent);
}

/** Now, or once the page is secure. No handheld captures its screen, though Android may have the function. */
export function canCapture(device: Device, kind: LiveKind): boolean {
  if (!device.webRtc || (kind === 'screen' && isHandheld(device))) return false;
  return !device.secure || (kind === 'camera' ? device.userMedia : device.displayMedia);
}

/** How to get past this browser's warning about the certificate. */
export function warningSteps(device: Device, hostname: string): string[] {
  const { userAgent } = device;
  const press = isHandheld(device) ? 'Tap' : 'Click';
  if (/Firefox\//.test(userAgent))
    return [`${press} “Advanced”.`, `${press} “Accept the Risk and Continue”, or “Proceed to ${hostname}”.`];
  if (/Edg\w*\//.test(userAgent)) return [`${press} “Advanced”.`, `${press} “Continue to ${hostname}”.`];
  if (/Chrome\/|CriOS\//.test(userAgent)) return [`${press} “Advanced”.`, `${press} “Proceed to ${hostname}”.`];
  return [`${press} “Show Details”.`, `${press} “visit this website”, and confirm.`];
}

/** What to do about an error from `getUserMedia` or `getDisplayMedia`. */
export function captureAdvice(wanted: LiveKind | 'microphone', { name, message }: Error): string {
  if (wanted === 'screen') {
    if (name === 'NotAllowedError' && !/system/i.test(message))
      return 'Nothing was shared. To share, choose a screen, window or tab when the browser asks.';
    if (name === 'NotSupportedError') return 'This browser cannot share a screen. Show photos or videos instead.';
    return "The screen could not be captured. Allow this browser to record the screen in the system's privacy settings, and try again.";
  }
  if (name === 'NotAllowedError' || name === 'SecurityError')
    return `This page may not use the ${wanted}. Allow it in the site's settings, beside the address, and try again.`;
  if (name === 'NotFoundError' || name === 'OverconstrainedError')
    return `No ${wanted} was found. Connect one or switch it on, and try again.`;
  return `The ${wanted} did not start. Close any other app that is using it, and try again.`;
}
