/** Rates over time, drawn as SVG. Its labels are HTML, so that they keep their size at any width. */

import { formats, roundRate, show } from '../pages/asking.ts';
import { empty, type PageContext } from '../pages/components.ts';
import { type Content, html, type Markup } from '../pages/markup.ts';
import { tabs } from '../pages/short-forms.ts';
import { phrase } from '../words/translate.ts';

const WAYS = {
  received: { label: phrase('Download'), ink: 'first' },
  sent: { label: phrase('Upload'), ink: 'second' },
  toLan: { label: phrase('Download'), ink: 'first' },
  toWan: { label: phrase('Upload'), ink: 'second' },
  both: { label: phrase('Both ways'), ink: 'first' },
};

interface History {
  readonly stepMs: number;
  readonly times: readonly string[];
  readonly series: readonly { readonly way: keyof typeof WAYS; readonly bitsPerSecond: readonly number[] }[];
}

const HEIGHT = 200;
const LOWEST_TOP = 10_000;

/** A round figure whose half is round too. */
function topOf(peak: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(peak, LOWEST_TOP)));
  return unit * ([1, 2, 4, 6, 8].find((multiple) => multiple * unit >= peak) ?? 10);
}

/** Each rate holds for its whole step, so the line runs through the steps' middles and on to both edges. */
function lineThrough(rates: readonly number[], top: number): string {
  const heights = rates.map((rate) => Math.round(HEIGHT * (1 - rate / top)));
  return `M0 ${heights[0]}${heights.map((y, step) => `L${2 * step + 1} ${y}`).join('')}H${2 * rates.length}`;
}

function drawing(c: PageContext, { stepMs, times, series }: History): Markup {
  const { t } = c.var.browser;
  const f = formats(c);
  const peak = Math.max(...series.flatMap(({ bitsPerSecond }) => bitsPerSecond));
  const [top, width] = [topOf(peak), 2 * times.length];
  const end = Date.parse(times[times.length - 1]);
  const span = times.length * stepMs;
  const clock = (time: number) => f.time(time).slice(0, span < 300_000 ? 8 : 5);
  const legend = series.map(
    ({ way, bitsPerSecond }) =>
      html`<li class="${WAYS[way].ink}"><span>${t(WAYS[way].label)}</span><b>${f.rate(bitsPerSecond.at(-1) ?? 0)}</b></li>`,
  );
  const curves = series.map(({ way, bitsPerSecond }) => {
    const line = lineThrough(bitsPerSecond, top);
    return html`<g class="${WAYS[way].ink}"><path class="area" d="${line}V${HEIGHT}H0z"/><path class="line" d="${line}"/></g>`;
  });
  const tips = times.map((time, step) => {
    const rates = series.map(({ way, bitsPerSecond }) => `\n${t(WAYS[way].label)} ${f.rate(bitsPerSecond[step])}`);
    return html`<rect x="${2 * step}" width="2" height="${HEIGHT}"><title>${f.time(time)}${rates}</title></rect>`;
  });
  const summary = t('Traffic over the last {time}. The peak was {rate}.', {
    time: f.duration(span),
    rate: f.rate(peak),
  });
  return html`<div class="graph"><ul class="legend">${legend}</ul>
<div class="rates" aria-hidden="true"><span>${roundRate(c, top)}</span><span>${roundRate(c, top / 2)}</span><span>0</span></div>
<svg viewBox="0 0 ${width} ${HEIGHT}" preserveAspectRatio="none" role="img" aria-label="${summary}">
<path class="rules" d="${[0, HEIGHT / 2, HEIGHT].map((y) => `M0 ${y}H${width}`).join('')}"/>${curves}${tips}</svg>
<div class="times" aria-hidden="true">${[end - span, end - span / 2, end].map((time) => html`<span>${clock(time)}</span>`)}</div></div>`;
}

function spanAsked(c: PageContext): 'day' | 'minutes' {
  return c.req.query('span') === 'day' ? 'day' : 'minutes';
}

/** `subject` is such as `filter outgoing`, or empty for the WAN. */
export async function graph(c: PageContext, subject = ''): Promise<Content> {
  const { t } = c.var.browser;
  const history = await show<History>(c, 'statistics history', `${subject} span ${spanAsked(c)} recent`);
  if (!history) return empty(t('There is no history of this.'));
  if (history.times.length > 0) return drawing(c, history);
  return empty(t('The graph begins {time} after the start.', { time: formats(c).duration(history.stepMs) }));
}

export function spanTabs(c: PageContext): Markup {
  const { t } = c.var.browser;
  return tabs(c, 'span', spanAsked(c), { minutes: t('10 minutes'), day: t('24 hours') });
}
