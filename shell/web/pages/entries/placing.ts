/** The field that says where in its order an entry stands. */

import type { KindOutline } from '../../../tree/desk/outline.ts';
import type { PageContext } from '../components.ts';
import { wordBox } from '../controls/boxes.ts';
import { menu } from '../controls/choices.ts';
import { captioned, type Inputs } from '../controls/control.ts';
import { menuOfEntries } from '../controls/surroundings.ts';
import type { Content } from '../markup.ts';
import type { Subject } from './sheet.ts';

/** It holds the name of the entry that is to come next. */
export const BEFORE = '_before';
const AT_END = '*';

export async function placeField(c: PageContext, { kind, entry }: Subject, inputs: Inputs): Promise<Content> {
  if (kind.form !== 'ordered' || entry?.mayEdit === false) return undefined;
  const { t } = c.var.browser;
  const { total, names } = await menuOfEntries(c, { kind: kind.keyword });
  if (total <= (entry ? 1 : 0)) return undefined;
  const unmoved = entry ? t('Stay at place {place}', { place: entry.position + 1 }) : t('At the end');
  const others = (names ?? []).filter((name) => name !== entry?.name && name !== entry?.next);
  const choices = [
    { value: '', label: unmoved },
    ...others.map((name) => ({ value: name, label: t('Before {name}', { name }) })),
    ...(entry?.next ? [{ value: AT_END, label: t('At the end') }] : []),
  ];
  const isMenu = names !== undefined;
  const control = isMenu ? menu(BEFORE, choices) : wordBox(BEFORE, { placeholder: unmoved });
  const help = isMenu
    ? t('They are tried from the top.')
    : t('The name of the one that it is to come before, or * for the end.');
  return captioned(control, inputs, { name: BEFORE, label: t('Place'), help });
}

export async function placeAsked(
  c: PageContext,
  kind: KindOutline,
  name: string,
  inputs: Inputs,
): Promise<{ before?: string; after?: string }> {
  const before = inputs.get(BEFORE)?.trim();
  if (before !== AT_END) return before ? { before } : {};
  const list = (offset: number) => c.var.visit.desk.names({ kind: kind.keyword, offset, limit: 1 });
  const { total = 1 } = (await list(0)) ?? {};
  const after = (await list(Math.max(0, total - 1)))?.names[0];
  return after === name ? {} : { after };
}
