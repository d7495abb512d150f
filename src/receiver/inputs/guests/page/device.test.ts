import { expect, test } from 'vitest';
import { canCapture, captureAdvice, type Device, warningSteps } from './device.ts';

const LAPTOP: Device = {
  userAgent: 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 Chrome/140.0.0.0 Safari/537.36',
  touchPoints: 0,
  coarsePointer: false,
  secure: true,
  webRtc: true,
  userMedia: true,
  displayMedia: true,
};
const TOUCH = { touchPoints: 5, coarsePointer: true };
const MAC = 'Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 Version/18.0 Safari/605.1.15';
const ANDROID = 'Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/140.0.0.0 Mobile Safari/537.36';

test.each<[string, Partial<Device>, string[]]>([
  ['a laptop', {}, ['camera', 'screen']],
  ['a laptop on http', { secure: false, userMedia: false, displayMedia: false }, ['camera', 'screen']],
  ['a Mac', { userAgent: MAC }, ['camera', 'screen']],
  ['a Windows tablet', { ...TOUCH, userAgent: 'Mozilla/5.0 (Windows NT 10.0) Chrome/140' }, ['camera', 'screen']],
  ['Android, which has the function for a screen', { ...TOUCH, userAgent: ANDROID }, ['camera']],
  ['Android that asks for desktop sites', TOUCH, ['camera']],
  ['an iPad', { ...TOUCH, userAgent: MAC }, ['camera']],
  ['a browser that captures no screen', { displayMedia: false }, ['camera']],
  ['a browser with WebRTC turned off', { webRtc: false }, []],
])('%s is offered only what it can do', (_, changes, offered) => {
  const device = { ...LAPTOP, ...changes };
  expect((['camera', 'screen'] as const).filter((kind) => canCapture(device, kind))).toEqual(offered);
});

test.each([
  [ANDROID, 'Tap “Proceed to 10.0.0.2”'],
  [`${LAPTOP.userAgent} Edg/140.0`, 'Click “Continue to 10.0.0.2”'],
  [MAC, 'Click “visit this website”'],
  ['Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0', 'Accept the Risk'],
])('the warning is explained in the words of %s', (userAgent, words) => {
  expect(warningSteps({ ...LAPTOP, userAgent }, '10.0.0.2').join(' ')).toContain(words);
});

test.each([
  ['camera', 'NotAllowedError', 'Permission denied', "Allow it in the site's settings"],
  ['camera', 'NotFoundError', '', 'No camera was found'],
  ['microphone', 'NotReadableError', '', 'Close any other app'],
  ['screen', 'NotAllowedError', 'Permission denied', 'Nothing was shared'],
  ['screen', 'NotAllowedError', 'Permission denied by system', "the system's privacy settings"],
] as const)('a %s that gives %s (%s) gets advice', (wanted, name, message, advice) => {
  expect(captureAdvice(wanted, { name, message })).toContain(advice);
});
