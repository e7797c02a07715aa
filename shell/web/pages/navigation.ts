/** The menu: what this user may view. */
import { html } from 'hono/html';
import { livePlaces } from '../live/places.ts';
import type { Translate } from '../visit.ts';
import { attributes, type Markup, type PageContext } from './components.ts';
import { type IconName, icon } from './icons.ts';

export type Section = 'status' | 'firewall' | 'network' | 'speed' | 'system' | 'tools';

export interface Place {
  readonly section: Section;
  readonly label: string;
  readonly href: string;
}

function sections(t: Translate): Record<Section, readonly [string, IconName]> {
  return {
    status: [t('Status'), 'pulse'],
    firewall: [t('Firewall'), 'shield'],
    network: [t('Network'), 'network'],
    speed: [t('Speed'), 'gauge'],
    system: [t('System'), 'sliders'],
    tools: [t('Tools'), 'terminal'],
  };
}

export async function navigation(c: PageContext, here: string): Promise<Markup> {
  const { t } = c.var.browser;
  const places = livePlaces(t, c.var.visit.standing);
  const current = places.findLast(({ href }) => here === href || here.startsWith(`${href}/`));
  const link = (place: Place) =>
    html`<li><a href="${place.href}"${attributes({ 'aria-current': place === current && 'page' })}>${place.label}</a></li>`;
  return html`${Object.entries(sections(t)).map(([section, [title, mark]]) => {
    const own = places.filter((place) => place.section === section);
    const open = section === 'status' || section === 'firewall' || section === current?.section;
    return (
      own.length > 0 &&
      html`<details${attributes({ open })}><summary>${icon(mark)}${title}</summary><ul>${own.map(link)}</ul></details>`
    );
  })}`;
}
