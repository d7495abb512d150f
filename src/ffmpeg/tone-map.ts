// HDR and wide gamuts to BT.709 by look-up tables, which every ffmpeg has. Many builds lack `zscale`.

import type { Matrix } from './gamut.ts';

export type Hdr = 'pq' | 'hlg';
/** How an SDR signal stands for light. */
export type Curve = 'video' | 'srgb' | 'linear';

/** From a signal `E` of 0 to 1, to light as a share of 1000 nits (BT.2100). HLG's gamma is applied to each colour. */
const LIGHT: Record<Hdr, string> = {
  pq: 'st(0,pow(E,1/78.84375));10*pow(max(ld(0)-0.8359375,0)/(18.8515625-18.6875*ld(0)),1/0.1593017578)',
  hlg: 'pow(if(lte(E,0.5),E*E/3,(exp((E-0.55991073)/0.17883277)+0.28466892)/12),1.2)',
};
const TO_SRGB = 'if(lte(E,0.0031308),12.92*E,1.055*pow(E,1/2.4)-0.055)';
/** Video and sRGB keep their own curves, as they do when their gamut needs no conversion. */
const CURVES: Record<Curve, { toLight: string; toSignal: string }> = {
  video: { toLight: 'pow(E,2.4)', toSignal: 'pow(E,1/2.4)' },
  srgb: { toLight: 'if(lte(E,0.04045),E/12.92,pow((E+0.055)/1.055,2.4))', toSignal: TO_SRGB },
  linear: { toLight: 'E', toSignal: 'pow(E,1/2.4)' },
};
/** BT.2408's white for graphics, which becomes SDR's. */
const WHITE = 0.203;
/** Light up to this share of white is kept as it is. The rest is bent to fit under 1. */
const KNEE = 0.7;
/** The largest factor that `colorchannelmixer` takes. */
const MOST_MIXED = 2;

function table(curve: string): string {
  const expression = `'clip(maxval*(${curve.replaceAll('E', '(val/maxval)')}),0,maxval)'`;
  return `lutrgb=r=${expression}:g=${expression}:b=${expression}`;
}

function mixer(gamut: Matrix): string {
  const factors = gamut.flatMap((row, to) =>
    row.map((factor, from) => {
      const within = Math.max(-MOST_MIXED, Math.min(MOST_MIXED, factor));
      return `${'rgb'[to]}${'rgb'[from]}=${within.toFixed(4)}`;
    }),
  );
  return `colorchannelmixer=${factors.join(':')}`;
}

function throughLight(toLight: string, gamut: Matrix | undefined, toSignal: string): string[] {
  return [table(toLight), ...(gamut ? [mixer(gamut)] : []), table(toSignal)];
}

/** Filters from HDR RGB in 16 bits to BT.709 RGB for a display of gamma 2.4. */
export function toneMap(hdr: Hdr, gamut: Matrix | undefined): string[] {
  const over = `(E/${WHITE}-${KNEE})`;
  const bent = `if(lt(${over},0),E/${WHITE},${KNEE}+(1-${KNEE})*${over}/(${over}+1-${KNEE}))`;
  return throughLight(LIGHT[hdr], gamut, `pow(${bent},1/2.4)`);
}

/** Filters from SDR RGB in 16 bits to BT.709 RGB. Colours that BT.709 lacks are clipped. */
export function gamutMap(curve: Curve, gamut: Matrix | undefined): string[] {
  const { toLight, toSignal } = CURVES[curve];
  return throughLight(toLight, gamut, toSignal);
}
