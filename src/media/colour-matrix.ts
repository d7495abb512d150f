/** The two ways in which a browser turns RGB into YUV. */
export const COLOUR_MATRICES = ['bt601', 'bt709'] as const;
export type ColourMatrix = (typeof COLOUR_MATRICES)[number];

/** With this line in its WebRTC offer, a page states the true matrix: `a=x-colour-matrix:bt601`. */
export const MATRIX_ATTRIBUTE = 'a=x-colour-matrix';
