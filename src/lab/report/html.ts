import type { Route } from '../../net/route.ts';
import { damagedShare, runsByArm } from '../ab/analysis.ts';
import { formatRate, type Results, type Verdict } from '../ab/results.ts';
import type { WorstFrame } from '../ab/worst-frames.ts';
import { colourOf, rateChart, timelineBar } from './charts.ts';
import { COLUMNS, cellOf, labelOf } from './columns.ts';
import { html, type Markup } from './markup.ts';
import { reportPage, swatch } from './page.ts';

function table(results: Results, { rate, text }: Verdict): Markup {
  const rows = runsByArm(results, rate).map(([arm, runs]) => {
    const cells = COLUMNS.map((column) => cellOf(column, runs)).map(
      ({ median, range }) => html`<td>${median}<small>${range.replace('-', '–')}</small></td>`,
    );
    return html`<tr><th>${swatch(colourOf(results, arm))}${labelOf(arm, runs)}</th>${cells}</tr>`;
  });
  const head = COLUMNS.map(({ title, unit }) => html`<th>${title}<small>${unit}</small></th>`);
  return html`<h3>${formatRate(rate)}</h3><p>${text}</p><div class="scroll"><table><tr><th>Arm</th>${head}</tr>${rows}</table></div>`;
}

function timelines(results: Results, { rate }: Verdict): Markup {
  const runs = runsByArm(results, rate).flatMap(([, own]) => own);
  const rows = runs.map(
    (run) => html`<span>${run.arm}, round ${run.round}${run.error && ' (failed)'}</span>${timelineBar(run)}`,
  );
  return html`<h3>${formatRate(rate)}</h3><div class="timelines">${rows}</div>`;
}

function images({ run, kind, index, psnr, shown, original }: WorstFrame): Markup {
  const what = {
    whole: 'Every frame was whole and on time.',
    held: `An old frame stood for ${Math.round(run.longestHold?.ms ?? 0)} ms while the source moved on. No frame was damaged.`,
    damaged: 'Decoded from what the receiver got.',
    blank: 'No picture is known to have been shown.',
  }[kind];
  const image = (jpeg: Buffer | undefined, caption: string): Markup =>
    html`<figure>${jpeg && html`<img alt="${caption}" src="data:image/jpeg;base64,${jpeg.toString('base64')}">`}<figcaption>${caption}</figcaption></figure>`;
  return html`<h3>${run.arm}</h3><p>${formatRate(run.rate)}, round ${run.round}, frame ${index}. ${what}${psnr !== null && html` PSNR ${psnr} dB, at this size.`}</p>
    <div class="pair">${image(shown, shown ? 'On the receiver' : 'Nothing on the receiver')}${image(original, 'The original')}</div>`;
}

function describeRoute(route: Route | null): string {
  if (!route) return '';
  const kind = { wifi: 'Wi-Fi', wired: 'wired', vpn: 'a VPN', loopback: 'loopback', unknown: 'kind unknown' }[
    route.kind
  ];
  return `, on ${route.interface} (${[kind, route.band, route.signal, route.phyRate].filter(Boolean).join(', ')})`;
}

function setupOf({ setup, goodput, startedAt }: Results): Markup {
  const { source, width, height, fps, sender, receiver, link } = setup;
  const rows = {
    Started: startedAt,
    Link: link
      ? `Emulated: ${link.spec}, on the ${link.driver} driver. Both ends ran in one process.`
      : 'The network between the two devices',
    Sender: `${sender.name}${describeRoute(sender.route)}; ${sender.system}`,
    Receiver: `${receiver.name}${describeRoute(receiver.route)}`,
    Video: `${source}, ${width}×${height} at ${Number(fps.toFixed(2))} fps, encoded once with a keyframe each second`,
    Trials: `${setup.seconds} s each with a ${setup.bufferMs} ms buffer; ${setup.rounds} rounds in rotating order`,
    'Bulk goodput': goodput.map(({ arm, mbps }) => `${arm} ${formatRate(1e6 * mbps)}`).join(', '),
  };
  return html`<dl>${Object.entries(rows).map(([name, value]) => value && html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;
}

export function htmlReport(results: Results, worstFrames: WorstFrame[]): string {
  const { setup, verdicts } = results;
  const where = setup.link ? `an emulated link, ${setup.link.spec}` : `${setup.sender.name} to ${setup.receiver.name}`;
  const inOrder = setup.arms.flatMap((arm) => worstFrames.filter(({ run }) => run.arm === arm));
  const body = html`<h1>Projection over ${where}</h1>
<p class="dim">Every arm was given the same frames at the same times. Figures are medians over the rounds, with their ranges beneath.</p>
${!results.complete && html`<p class="note">The run did not finish. These are the ${results.runs.length} trials that did.</p>`}
${results.notes.map((note) => html`<p class="note">${note}</p>`)}
${verdicts.map((verdict) => table(results, verdict))}
<h2>Against bitrate</h2>
<p class="legend">${setup.arms.map((arm) => html`<span>${swatch(colourOf(results, arm))}${arm}</span>`)}</p>
<div class="pair">${rateChart(results, 'Rebuffering', (run) => 100 * run.rebufferRatio)}${rateChart(results, 'Damaged frames', (run) => 100 * damagedShare(run))}</div>
<h2>Timelines</h2>
<p class="legend"><span>${swatch('#17202a')}Stalled</span><span>${swatch('#d55e00')}Damaged</span><span class="dim">Each bar is ${setup.seconds} s.</span></p>
${verdicts.map((verdict) => timelines(results, verdict))}
<h2>Each arm's worst frame</h2>${inOrder.map(images)}
<h2>Set-up</h2>${setupOf(results)}
<p>To repeat it${!setup.link && ', with the PIN that the receiver shows'}:</p><pre>${results.command}</pre>
<p class="dim">An arm is judged by the share of a trial that was stalled, never played or damaged. It wins only if, over at least three rounds,
its worst round beats every other arm's best by a percentage point. Goodput is video played. Feedback is every packet from receiver to sender.</p>`;
  return reportPage(`tackcast A/B: ${where}`, body);
}
