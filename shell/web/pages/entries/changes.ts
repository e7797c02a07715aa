/** Changes in the words of their forms, for a review. */

import type { Change, Datum, EntryData } from '../../../tree/desk/desk.ts';
import type { KindOutline, SettingOutline } from '../../../tree/desk/outline.ts';
import type { Translate } from '../../visit.ts';
import { card, type PageContext, table } from '../components.ts';
import { itemsOf } from '../controls/control.ts';
import { type Content, html } from '../markup.ts';
import { Summaries } from './summary.ts';

/** The rest are in the difference. */
const MOST_CHANGES = 20;

function titleOf(t: Translate, change: Change, kind: KindOutline, entry?: EntryData): string {
  if (!change.name) return t(kind.title);
  const values = { noun: t(kind.noun), name: change.name };
  if (change.does === 'delete') return t('Delete the {noun} {name}', values);
  if (change.does === 'rename') return t('Rename the {noun} {name} to {other}', { ...values, other: change.to });
  return entry ? t('Change the {noun} {name}', values) : t('Add the {noun} {name}', values);
}

function asKept({ type, default: usual }: SettingOutline, given: Datum): Datum {
  return given === null ? usual : type.kind === 'list' && typeof given === 'string' ? itemsOf(given) : given;
}

function rowsOf(t: Translate, change: Change, kind: KindOutline, summaries: Summaries, entry?: EntryData): string[][] {
  const values = ('values' in change && change.values) || {};
  const rows = kind.settings
    .filter(({ key }) => Object.hasOwn(values, key))
    .map((setting) => {
      const spell = (datum: Datum | undefined, isSet: boolean) =>
        setting.secret && !isSet ? t('Not set') : summaries.spell(setting, datum);
      const before = spell(entry?.values[setting.key], entry?.changed.includes(setting.keptAs ?? setting.key) === true);
      const given = spell(asKept(setting, values[setting.key]), values[setting.key] !== null);
      const after =
        change.does === 'add'
          ? t('With {items}', { items: given })
          : change.does === 'remove'
            ? t('Without {items}', { items: given })
            : given;
      return [t(setting.label), before, after];
    });
  if (change.does !== 'set' || !(change.before ?? change.after)) return rows;
  const place = change.before
    ? t('Before {name}', { name: change.before })
    : t('After {name}', { name: change.after ?? '' });
  return [...rows, [t('Place'), String((entry?.position ?? 0) + 1), place]];
}

export async function describeChanges(c: PageContext, changes: readonly Change[]): Promise<Content> {
  const { t } = c.var.browser;
  const { desk } = c.var.visit;
  const { kinds } = await desk.outline();
  const cards = changes.slice(0, MOST_CHANGES).map(async (change) => {
    const kind = kinds.find(({ keyword }) => keyword === change.kind);
    if (!kind) return undefined;
    const entry = await desk.read({ kind: change.kind, name: change.name });
    const summaries = new Summaries(c, kind);
    const title = titleOf(t, change, kind, entry);
    const rows = rowsOf(t, change, kind, summaries, entry);
    if (rows.length === 0)
      return card({
        title,
        body: entry && html`<div class="gist">${summaries.badges(entry)}${summaries.body(entry)}</div>`,
      });
    const cells = rows.map(([label, before, after]) => [
      label,
      ...(entry ? [before] : []),
      html`<strong>${after}</strong>`,
    ]);
    return card({
      title,
      flush: true,
      body: html`<div class="comparison">${table([t('Setting'), ...(entry ? [t('Now')] : []), t('Afterwards')], cells)}</div>`,
    });
  });
  return Promise.all(cards);
}
