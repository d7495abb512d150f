import { expect, test } from 'vitest';
import { coloursOfOffer } from './offered-colours.ts';

test.for([
  ['o=- 4611731400430051336 2 IN IP4 127.0.0.1', true],
  ['o=mozilla...THIS_IS_SDPARTA-99.0 7 0 IN IP4 0.0.0.0', true],
  ['o=FFmpeg 4489045141692799359 2 IN IP4 127.0.0.1', false],
  ['o=rtc 1234 0 IN IP4 127.0.0.1', false],
  ['o=- 1234 0 IN IP4 0.0.0.0', false],
  ['o=rtc 1234 0 IN IP4 127.0.0.1\r\na=x-colour-matrix:bt709', true],
] as const)('an offer with %j has its H.264 labelled: %s', ([lines, labelled]) => {
  expect(coloursOfOffer(`v=0\r\n${lines}\r\n`) !== undefined).toBe(labelled);
});
