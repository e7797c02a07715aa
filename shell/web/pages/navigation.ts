/** The menu: what this user may view. */

import type { Section as KindSection } from '../../../os/config/declaration.ts';
import { AREAS } from '../../../os/config/rights.ts';
import type { KindOutline, Outline } from '../../tree/desk/outline.ts';
import type { Translate } from '../visit.ts';
import type { PageContext } from './components.ts';
import { type IconName, icon } from './icons.ts';
import { attributes, html, type Markup } from './markup.ts';
import { entryPath } from './paths.ts';
import { handWrittenPlaces } from './places.ts';

export type Section = 'status' | KindSection | 'tools';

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

const FORMS = ['ordered', 'named', 'singleton', 'line'];

/** Lists come before settings, except in the system's section, which is mostly settings. */
function rankOf({ section, form, area }: KindOutline): number {
  return section === 'system'
    ? Object.keys(AREAS).indexOf(area)
    : FORMS.indexOf(form) * 100 + Object.keys(AREAS).indexOf(area);
}

const knownPlaces = new WeakMap<Outline, readonly Place[]>();

/** The first kind of each title decides where that page stands. Labels are in English. */
function kindPlaces(outline: Outline): readonly Place[] {
  const { kinds } = outline;
  const places =
    knownPlaces.get(outline) ??
    kinds
      .filter((kind) => kind === kinds.find(({ title }) => title === kind.title))
      .sort((a, b) => rankOf(a) - rankOf(b))
      .map(({ section, title, keyword }) => ({ section, label: title, href: entryPath({ kind: keyword }) }));
  knownPlaces.set(outline, places);
  return places;
}

async function allPlaces(c: PageContext): Promise<Place[]> {
  const { t } = c.var.browser;
  const { desk, standing } = c.var.visit;
  const places = kindPlaces(await desk.outline());
  return [
    ...places.map((place) => ({ ...place, label: t(place.label) })),
    ...handWrittenPlaces(t, standing),
    { section: 'tools', label: t('Commands'), href: '/commands' },
  ];
}

export async function navigation(c: PageContext, here: string): Promise<Markup> {
  const { t } = c.var.browser;
  const places = await allPlaces(c);
  const current = places.findLast(({ href }) => here === href || here.startsWith(`${href}/`));
  const link = (place: Place) =>
    html`<li><a href="${place.href}"${attributes({ 'aria-current': place === current && 'page' })}>${place.label}</a></li>`;
  return html`${Object.entries(sections(t)).map(([section, [title, mark]]) => {
    const own = places.filter((place) => place.section === section);
    const open =
      (section === 'status' && current?.section !== 'system') ||
      section === (current && current.section !== 'status' ? current.section : 'firewall');
    return (
      own.length > 0 &&
      html`<details${attributes({ open })}><summary>${icon(mark)}${title}</summary><ul>${own.map(link)}</ul></details>`
    );
  })}`;
}
