/** Long lists, a page at a time. */
import { linkButton, type PageContext } from './components.ts';
import { type Content, html } from './markup.ts';

const USUAL_PAGE_LENGTH = 50;
const LONGEST_PAGE = 1000;

export function pageLength(c: PageContext): number {
  return (c.var.visit.standing.pageLines ?? USUAL_PAGE_LENGTH) || LONGEST_PAGE;
}

/** The `?offset=` that `paging` links to. */
export function offsetAsked(c: PageContext): number {
  const offset = c.req.query('offset') ?? '';
  return /^\d{1,9}$/.test(offset) ? Number(offset) : 0;
}

export function paging(
  c: PageContext,
  { total, offset, limit }: Record<'total' | 'offset' | 'limit', number>,
): Content {
  if (offset === 0 && total <= limit) return undefined;
  const { t } = c.var.browser;
  const to = (label: string, at: number) =>
    linkButton(label, `?${new URLSearchParams({ ...c.req.query(), offset: String(at) })}`, { small: true });
  const last = Math.max(0, Math.ceil(total / limit) - 1) * limit;
  return html`<nav class="paging" aria-label="${t('Pages')}">
<span class="muted">${t('{first} to {last} of {total}', { first: Math.min(offset + 1, total), last: Math.min(offset + limit, total), total })}</span>
<span class="actions">${offset > 0 && [to(t('First'), 0), to(t('Previous'), Math.max(0, offset - limit))]}${offset + limit < total && [to(t('Next'), offset + limit), to(t('Last'), last)]}</span></nav>`;
}
