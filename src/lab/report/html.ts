import { plural } from '../../base/words.ts';
import type { Route } from '../../net/route.ts';
import { runsByArm } from '../ab/analysis.ts';
import { formatRate, type Results, type Verdict } from '../ab/results.ts';
import type { WorstFrame } from '../ab/worst-frames.ts';
import { armChart, colourOf, rateChart, timelineBar } from './charts.ts';
import { CHARTED, type Column, cellOf, columnsFor, labelOf } from './columns.ts';
import { html, type Markup } from './markup.ts';
import { reportPage, swatch } from './page.ts';
import { findingsAt, rateTitle, unfinished } from './verdicts.ts';

function table(results: Results, { rate }: Verdict): Markup {
  const columns = columnsFor(results.runs);
  const rows = runsByArm(results, rate).map(([arm, runs]) => {
    const cells = columns
      .map((column) => cellOf(column, runs))
      .map(({ median, range }) => html`<td>${median}<small>${range.replace('-', '–')}</small></td>`);
    return html`<tr><th>${swatch(colourOf(results, arm))}${labelOf(arm, runs)}</th>${cells}</tr>`;
  });
  const head = columns.map(({ title, unit }) => html`<th>${title}<small>${unit}</small></th>`);
  return html`<h3>${rateTitle(results, rate)}</h3><div class="scroll"><table class="arms"><tr><th>Arm</th>${head}</tr>${rows}</table></div>`;
}

function timelines(results: Results, { rate }: Verdict): Markup {
  const runs = runsByArm(results, rate).flatMap(([, own]) => own);
  const rows = runs.map(
    (run) => html`<span>${run.arm}, round ${run.round}${run.error && ' (failed)'}</span>${timelineBar(run)}`,
  );
  return html`<h3>${rateTitle(results, rate)}</h3><div class="timelines">${rows}</div>`;
}

function images({ run, kind, index, psnr, shown, original }: WorstFrame): Markup {
  const what = {
    whole: 'Every frame was whole and on time.',
    held: `An old frame stood for ${Math.round(run.longestHold?.ms ?? 0)} ms while the source moved on. No frame was damaged.`,
    damaged: 'Decoded from what the receiver got.',
    lowest:
      'The lowest PSNR of any frame that it showed. The band along the top is the frame’s number, and is not scored.',
    blank: 'No picture is known to have been shown.',
  }[kind];
  const image = (jpeg: Buffer | undefined, caption: string): Markup =>
    html`<figure>${jpeg && html`<img alt="${caption}" src="data:image/jpeg;base64,${jpeg.toString('base64')}">`}<figcaption>${caption}</figcaption></figure>`;
  return html`<h3>${run.arm}</h3><p>${formatRate(run.rate)}, round ${run.round}, frame ${index}. ${what}${psnr !== null && html` PSNR ${psnr} dB${kind !== 'lowest' && ', at this size'}.`}</p>
    <div class="pair">${image(shown, shown ? 'On the receiver' : 'Nothing on the receiver')}${image(original, 'The original')}</div>`;
}

function describeRoute(route: Route | null): string {
  if (!route) return '';
  const kind = { wifi: 'Wi-Fi', wired: 'wired', vpn: 'a VPN', loopback: 'loopback', unknown: 'kind unknown' }[
    route.kind
  ];
  return `, on ${route.interface} (${[kind, route.band, route.signal, route.phyRate].filter(Boolean).join(', ')})`;
}

function setupOf({ setup, goodput, startedAt, complete }: Results): Markup {
  const { source, width, height, fps, sender, receiver, link, adaptive, warmUp, sourceSeconds } = setup;
  const encoded = adaptive
    ? `${sourceSeconds} s of it, played over and over, which each arm encoded live`
    : 'encoded once with a keyframe each second';
  const buffer = setup.autoBuffer ? "each player's own buffer" : `a ${setup.bufferMs} ms buffer`;
  const rows = {
    Started: startedAt,
    Link: link
      ? `Emulated: ${link.spec}, on the ${link.driver} driver. Both ends ran on one machine.`
      : 'The network between the two devices',
    Sender: `${sender.name}${describeRoute(sender.route)}; ${sender.system}`,
    Receiver: `${receiver.name}${describeRoute(receiver.route)}`,
    Video: `${source}, ${width}×${height} at ${Number(fps.toFixed(2))} fps; ${encoded}`,
    Trials: `${setup.seconds} s each${warmUp ? `, after ${warmUp} s to warm up,` : ''} with ${buffer}; ${plural(setup.rounds, 'round')} in rotating order${complete ? '' : ' planned'}`,
    'Bulk goodput': goodput.map(({ arm, mbps }) => `${arm} ${formatRate(1e6 * mbps)}`).join(', '),
    ...setup.methods,
  };
  return html`<dl>${Object.entries(rows).map(([name, value]) => value && html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;
}

function verdictBox(results: Results): Markup {
  const parts = results.verdicts.map(({ rate }) => {
    const findings = findingsAt(results, rate).map(({ label, text }) => html`<dt>${label}</dt><dd>${text}</dd>`);
    return html`${results.verdicts.length > 1 && html`<h3>${rateTitle(results, rate)}</h3>`}<dl>${findings}</dl>`;
  });
  const warning = unfinished(results);
  return html`<section class="verdict${warning && ' unfinished'}"><h2>${warning ? 'No verdict yet' : 'Verdict'}</h2>${warning && html`<p>${warning}</p>`}${parts}</section>`;
}

function charts(results: Results): Markup {
  const { psnr, psnrP10, spoiled, rebuffering, damaged, latency } = CHARTED;
  const { setup, verdicts, quality = [] } = results;
  if (setup.adaptive) {
    const chart = (title: string, column: Column): Markup[] =>
      verdicts.map(({ rate }) => armChart(results, rate, title, column));
    return html`<div class="pair bars">${chart('Picture: mean PSNR, dB. Higher is better.', psnr)}${chart('Its worst tenth, dB. Higher is better.', psnrP10)}</div>
<div class="pair bars">${chart('Time spoiled, %. Lower is better.', spoiled)}${chart('Latency, ms. Lower is better.', latency)}</div>`;
  }
  return html`<h2>Against bitrate</h2>
<p class="legend">${setup.arms.map((arm) => html`<span>${swatch(colourOf(results, arm))}${arm}</span>`)}</p>
<div class="pair">${rateChart(results, 'Rebuffering', rebuffering, '%')}${rateChart(results, 'Damaged frames', damaged, '%')}</div>
${quality.length > 0 && html`<div class="pair bars">${rateChart(results, 'Mean PSNR', psnr, ' dB')}${rateChart(results, 'PSNR of the worst tenth', psnrP10, ' dB')}</div>`}`;
}

export function htmlReport(results: Results, worstFrames: WorstFrame[]): string {
  const { setup, verdicts } = results;
  const where = setup.link
    ? `over the emulated link “${setup.link.spec}”`
    : `from ${setup.sender.name} to ${setup.receiver.name}`;
  const given = setup.adaptive
    ? 'encoded the same frames live, under one limit'
    : 'was given the same frames at the same times';
  const inOrder = setup.arms.flatMap((arm) => worstFrames.filter(({ run }) => run.arm === arm));
  const body = html`<h1>Projection ${where}</h1>
<p class="dim">Every arm ${given}. Figures are medians over the rounds that ran, with their ranges beneath.</p>
${verdictBox(results)}
${results.notes.map((note) => html`<p class="note">${note}</p>`)}
${verdicts.map((verdict) => table(results, verdict))}
${charts(results)}
<h2>Timelines</h2>
<p class="legend"><span>${swatch('#17202a')}Stalled</span><span>${swatch('#d55e00')}Damaged</span><span class="dim">Each bar is ${setup.seconds} s.</span></p>
${verdicts.map((verdict) => timelines(results, verdict))}
${inOrder.length > 0 && html`<h2>Each arm's worst frame</h2>`}${inOrder.map(images)}
<h2>Set-up</h2>${setupOf(results)}
<p>To repeat it${!setup.link && ', with the PIN that the receiver shows'}:</p><pre>${results.command}</pre>
<p class="dim">The picture is judged by the luma PSNR of each frame shown against its own original, for as long as it stood; p10 is the worst tenth of the time.
Playback is judged by the time spoiled: the share of a trial that was stalled, never played or damaged.${setup.adaptive && ' A frame that an arm left out, to keep the others sharp, is never played.'} An arm wins only if, over at least three rounds,
its worst round beats every other arm's best, by 0.5 dB or by a percentage point. Goodput is video played. Feedback is every packet from receiver to sender.</p>`;
  return reportPage(`tackcast A/B ${where}`, body);
}
