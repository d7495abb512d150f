// HDR to SDR by look-up tables, which every ffmpeg has. Many builds lack `zscale`.

export type Hdr = 'pq' | 'hlg';

/** From a signal `E` of 0 to 1, to light as a share of 1000 nits (BT.2100). HLG's gamma is applied to each colour. */
const LIGHT: Record<Hdr, string> = {
  pq: 'st(0,pow(E,1/78.84375));10*pow(max(ld(0)-0.8359375,0)/(18.8515625-18.6875*ld(0)),1/0.1593017578)',
  hlg: 'pow(if(lte(E,0.5),E*E/3,(exp((E-0.55991073)/0.17883277)+0.28466892)/12),1.2)',
};
/** BT.2408's white for graphics, which becomes SDR's. */
const WHITE = 0.203;
/** Light up to this share of white is kept as it is. The rest is bent to fit under 1. */
const KNEE = 0.7;
/** BT.2087, inverted. */
const TO_BT709 = 'rr=1.6605:rg=-0.5876:rb=-0.0728:gr=-0.1246:gg=1.1329:gb=-0.0083:br=-0.0182:bg=-0.1006:bb=1.1187';

function table(curve: string): string {
  const expression = `'clip(maxval*(${curve.replaceAll('E', '(val/maxval)')}),0,maxval)'`;
  return `lutrgb=r=${expression}:g=${expression}:b=${expression}`;
}

/** Filters from BT.2020 RGB in 16 bits to BT.709 RGB for a display of gamma 2.4. */
export function toneMap(hdr: Hdr): string {
  const over = `(E/${WHITE}-${KNEE})`;
  const bent = `if(lt(${over},0),E/${WHITE},${KNEE}+(1-${KNEE})*${over}/(${over}+1-${KNEE}))`;
  return [table(LIGHT[hdr]), `colorchannelmixer=${TO_BT709}`, table(`pow(${bent},1/2.4)`)].join(',');
}
