/** A sheet's fields, in cards under their headings. */

import type { ChangeFault } from '../../../tree/desk/desk.ts';
import { callout, card, type PageContext, table } from '../components.ts';
import { captioned, type Inputs, sentence } from '../controls/control.ts';
import { attributes, type Content, html, type Markup } from '../markup.ts';
import { currentValue, type Overtaking, type Row, type Sheet } from './sheet.ts';
import { Summaries } from './summary.ts';

export function errorFor(c: PageContext, faults: readonly ChangeFault[], key: string): string | undefined {
  const own = faults.filter(({ setting }) => setting === key);
  return own.length > 0 ? own.map(({ message }) => c.var.browser.t(message)).join(' ') : undefined;
}

function drawRow(c: PageContext, row: Row, inputs: Inputs, faults: readonly ChangeFault[], given: Set<string>): Markup {
  const { t } = c.var.browser;
  const { kind, entry, setting, control } = row;
  const usual = setting.default;
  const isObvious = usual === null || usual === false || usual === '' || (Array.isArray(usual) && usual.length === 0);
  const remark = isObvious
    ? undefined
    : sentence(t('Default: {value}', { value: new Summaries(c, kind).spell(setting, usual) }));
  const caption = {
    name: setting.key,
    label: t(setting.label),
    isRequired: setting.required,
    error: errorFor(c, faults, setting.key),
  };
  const field = captioned(control, inputs, { ...caption, help: sentence(t(setting.help)), remark, given });
  return entry?.mayEdit === false ? html`<fieldset disabled>${field}</fieldset>` : field;
}

/** `first` goes at the top of the first card, and `last` at the end of the last that is not folded. */
export function fieldCards(
  c: PageContext,
  sheet: Sheet,
  inputs: Inputs,
  faults: readonly ChangeFault[],
  first: Content,
  last: Content,
): Content {
  const { t } = c.var.browser;
  const given = new Set<string>();
  const draw = (rows: readonly Row[]) => rows.map((row) => drawRow(c, row, inputs, faults, given));
  const touched = new Set(sheet.subjects.flatMap(({ kind }) => Object.keys(sheet.touched(kind, inputs))));
  const isInUse = ({ setting: { key }, entry }: Row) =>
    touched.has(key) ||
    errorFor(c, faults, key) !== undefined ||
    (entry?.changed.includes(key) && !sheet.rows.some(({ setting }) => setting.keptAs === key));
  // There is only one of a singleton, so it seldom needs describing.
  const rare = sheet.rows.filter(
    ({ kind, setting }) => setting.rare || (kind.form === 'singleton' && setting.key === 'description'),
  );
  // What has no heading stays at the top until a heading has come, and after that goes to the end.
  const groups = new Map<string, Row[]>([['', []]]);
  const closing: Row[] = [];
  for (const row of sheet.rows.filter((each) => !rare.includes(each))) {
    const group = row.kind.form === 'line' ? '' : (row.setting.group ?? '');
    if (group === '' && groups.size > 1) closing.push(row);
    else groups.set(group, [...(groups.get(group) ?? []), row]);
  }
  const isPlain = groups.size === 1;
  const cards = [...groups].map(([title, rows]) =>
    title === ''
      ? (first || rows.length > 0) && card({ body: [first, draw(rows), isPlain && last] })
      : card({ title: t(title), body: draw(rows) }),
  );
  return [
    cards,
    !isPlain && (closing.length > 0 || last) && card({ title: t('Options'), body: [draw(closing), last] }),
    rare.length > 0 &&
      html`<details class="card more"${attributes({ open: rare.some(isInUse) })}><summary>${t('Rarely used settings')}</summary><div class="card-body">${draw(rare)}</div></details>`,
  ];
}

/** Names the fields at fault, and tells the faults that belong to none. */
export function faultSummary(
  c: PageContext,
  labels: ReadonlyMap<string, string>,
  faults: readonly ChangeFault[],
): Content {
  if (faults.length === 0) return undefined;
  const { t } = c.var.browser;
  const items = faults.map(
    ({ setting = '', message }) =>
      html`<li>${labels.has(setting) && html`<a href="#field-${setting === 'name' ? '_name' : setting}">${labels.get(setting)}</a>: `}${t(message)}</li>`,
  );
  return callout('bad', html`<strong>${t('Nothing was saved.')}</strong><ul>${items}</ul>`);
}

export function overtakenNote(c: PageContext, overtaken: readonly Overtaking[]): Content {
  const { t } = c.var.browser;
  const rows = overtaken.map(({ row, isContested }) => [
    t(row.setting.label),
    new Summaries(c, row.kind).spell(row.setting, currentValue(row)),
    isContested ? html`<strong>${t('Your value replaces theirs')}</strong>` : t('Their value stays'),
  ]);
  const advice = t('The form now holds their changes together with yours. Check it, and save again.');
  return [
    callout(
      'warn',
      html`<strong>${t('Somebody else changed this while you were editing, so nothing was saved.')}</strong><p>${advice}</p>`,
    ),
    rows.length > 0 && card({ flush: true, body: table([t('Setting'), t('They made it'), t('If you save')], rows) }),
  ];
}
