/** The two ways in which a browser turns RGB into YUV. */
export const COLOUR_MATRICES = ['bt601', 'bt709'] as const;
export type ColourMatrix = (typeof COLOUR_MATRICES)[number];
