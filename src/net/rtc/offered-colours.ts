import { BrowserColours } from '../../media/browser-colours.ts';
import { COLOUR_MATRICES, MATRIX_ATTRIBUTE } from '../../media/colour-matrix.ts';

/** The origin line of libwebrtc, which Chromium and Safari use, or of Firefox. */
const BROWSER_ORIGIN = /^o=(- \d+ \d+ IN IP4 127\.0\.0\.1|mozilla)/m;

/** Undefined for an encoder that is no browser, whose H.264 is left as it is. */
export function coloursOfOffer(offer: string): BrowserColours | undefined {
  const matrix = COLOUR_MATRICES.find((name) => offer.includes(`\n${MATRIX_ATTRIBUTE}:${name}`));
  return matrix || BROWSER_ORIGIN.test(offer) ? new BrowserColours(matrix) : undefined;
}
