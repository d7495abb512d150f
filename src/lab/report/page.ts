import { html, type Markup } from './markup.ts';

const STYLE = html`<style>
  body { font: 15px/1.45 system-ui, sans-serif; color: #17202a; background: #fff; max-width: 1080px; margin: 2rem auto; padding: 0 1.2rem; }
  h1 { margin-bottom: 0.2rem; } h2 { margin: 2rem 0 0.6rem; } h3 { margin: 1.4rem 0 0.2rem; } p { margin: 0.3rem 0; }
  .dim, small, dt, figcaption { color: #5b6773; }
  .note { border-left: 4px solid #e69f00; background: #fff8e8; padding: 0.4rem 0.8rem; white-space: pre-wrap; overflow-wrap: anywhere; }
  .verdict { border: 2px solid #009e73; background: #f1faf6; border-radius: 8px; padding: 0.7rem 1.2rem; margin: 1rem 0; font-size: 17px; }
  .verdict.unfinished { border-color: #e69f00; background: #fff8e8; }
  .verdict h2 { margin: 0; } .verdict h3 { margin-top: 0.7rem; } .verdict dl { margin: 0.4rem 0; } .verdict dt { color: inherit; font-weight: 600; }
  table.arms { font-size: 14px; } .arms th, .arms td { padding: 0.3rem 0.35rem; } .arms tr:first-child th { font-size: 12.5px; } .arms th:first-child { white-space: normal; }
  .scroll { overflow-x: auto; }
  table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
  th, td { padding: 0.3rem 0.6rem; text-align: right; vertical-align: top; border-bottom: 1px solid #e1e6eb; white-space: nowrap; }
  th:first-child { text-align: left; } small { display: block; font-weight: 400; }
  svg.key { width: 0.7em; margin-right: 0.4em; } .legend span { margin-right: 1.2rem; }
  .pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); gap: 1rem; }
  figure { margin: 0; } figure svg, img { width: 100%; } text { font-size: 12px; fill: #5b6773; } .grid { stroke: #e1e6eb; }
  .bars { margin-top: 1rem; } .bars figure { max-width: 560px; }
  .timelines { display: grid; grid-template-columns: max-content 1fr; gap: 3px 0.8rem; font-size: 13px; }
  .timeline { width: 100%; height: 18px; background: #e9f3ee; } .stalled { fill: #17202a; } .damaged { fill: #d55e00; }
  dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1rem; } dd { margin: 0; overflow-wrap: anywhere; }
  pre { background: #f3f5f7; padding: 0.8rem; white-space: pre-wrap; overflow-wrap: anywhere; }
</style>`;

export function swatch(colour: string): Markup {
  return html`<svg class="key" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1" fill="${colour}"/></svg>`;
}

/** One page with no script, and nothing to fetch. */
export function reportPage(title: string, body: Markup): string {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>${title}</title>${STYLE}</head><body>
${body}
</body></html>
`.text;
}
