/** What each filter and lane has carried. */

import { Hono } from 'hono';
import { isName } from '../../../os/config/values/text.ts';
import { defaultFilter } from '../../../os/features/filters/declarations.ts';
import type { Totals } from '../../../os/features/statistics/totals.ts';
import { formats, needs, show } from '../pages/asking.ts';
import { callout, card, type PageContext, table, twoLines } from '../pages/components.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { fragment, pauseButton, region } from '../pages/region.ts';
import type { WebEnv } from '../visit.ts';
import { graph, spanTabs } from './graph.ts';

const MOST_FILTERS = 100;
const EVERY_MS = 5000;

type Figures = Omit<Totals['filters'][number], 'name'>;

function subjectAsked(c: PageContext): { readonly words: string; readonly title: string } {
  const { t } = c.var.browser;
  const { filter = '', lane = '' } = c.req.query();
  if (isName(filter) || filter === defaultFilter.keyword)
    return { words: `filter ${filter}`, title: t('Filter {name}', { name: filter }) };
  return isName(lane)
    ? { words: `lane ${lane}`, title: t('Lane {name}', { name: lane }) }
    : { words: '', title: t('The whole line') };
}

function usageTable(c: PageContext, heading: string, rows: readonly (readonly [Content, Figures])[]): Content {
  const { t } = c.var.browser;
  const f = formats(c);
  const size = (bytes: number | null) => (bytes ? f.size(bytes) : html`<span class="muted">–</span>`);
  const titles = [t('Now'), t('Today'), t('Yesterday'), t('This month'), t('Last month')];
  return table(
    [heading, ...titles.map((title) => ({ title, kind: 'number' as const }))],
    rows.map(([label, { bitsPerSecond, todayBytes, yesterdayBytes, thisMonthBytes, lastMonthBytes }]) => [
      label,
      bitsPerSecond ? f.rate(bitsPerSecond) : size(0),
      ...[todayBytes, yesterdayBytes, thisMonthBytes, lastMonthBytes].map(size),
    ]),
  );
}

async function totals(c: PageContext): Promise<Content> {
  const { t } = c.var.browser;
  const found = await show<Totals>(c, 'statistics', `top ${MOST_FILTERS} recent`);
  if (!found) return undefined;
  const { date, timezone, filters, lanes } = found;
  const link = (kind: string, name: string) => html`<a href="/usage?${kind}=${encodeURIComponent(name)}">${name}</a>`;
  const ways = lanes.flatMap(({ name, toLan, toWan }) => [
    [twoLines(link('lane', name), t('Download')), toLan] as const,
    [twoLines(link('lane', name), t('Upload')), toWan] as const,
  ]);
  return [
    !date && callout('warn', t('The clock is not set. Traffic will count for the day that it is set to.')),
    ways.length > 0 && card({ title: t('By lane'), body: usageTable(c, t('Lane'), ways), flush: true }),
    card({
      title: t('By filter'),
      lead: [
        t('Both ways together. Days begin at midnight, {timezone}.', { timezone }),
        filters.length === MOST_FILTERS &&
          ` ${t('Only the {most} busiest of this month are listed.', { most: MOST_FILTERS })}`,
      ],
      body: usageTable(
        c,
        t('Filter'),
        filters.map((filter) => [link('filter', filter.name), filter]),
      ),
      flush: true,
    }),
  ];
}

const viewing = needs('view', 'diagnostics');

export const usage = new Hono<WebEnv>()
  .get('/usage', viewing, async (c) => {
    const { t } = c.var.browser;
    const { words, title } = subjectAsked(c);
    const [drawn, tables] = await Promise.all([graph(c, words), totals(c)]);
    return page(c, {
      title: t('Usage'),
      lead: t('How much has been carried. Choose a filter or a lane to see its graph.'),
      actions: pauseButton(c),
      body: [
        card({
          title,
          actions: [words && html`<a href="/usage">${t('The whole line')}</a>`, spanTabs(c)],
          body: region(c, { path: '/live/graph', everyMs: EVERY_MS }, drawn),
        }),
        region(c, { path: '/live/usage', everyMs: EVERY_MS }, tables),
      ],
    });
  })
  .get('/live/graph', viewing, (c) => fragment(c, graph(c, subjectAsked(c).words)))
  .get('/live/usage', viewing, (c) => fragment(c, totals(c)));
