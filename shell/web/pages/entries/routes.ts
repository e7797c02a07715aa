/** The addresses under /config. */

import { Hono } from 'hono';
import { hasNames } from '../../../../os/config/declaration.ts';
import type { KindOutline, Outline } from '../../../tree/desk/outline.ts';
import type { WebEnv } from '../../visit.ts';
import { postedInputs } from '../asking.ts';
import type { PageContext } from '../components.ts';
import { notFound } from '../errors.ts';
import { NEW_ENTRY, wordsOf } from '../paths.ts';
import { submit } from '../submit.ts';
import { Editor } from './editor.ts';
import { adjust, listPage, listPath } from './list.ts';
import { type Subject, versionField } from './sheet.ts';

type KindRoute = (c: PageContext, kind: KindOutline, name: string, outline: Outline) => Promise<Response>;

function ofKind(route: KindRoute) {
  return async (c: PageContext) => {
    const outline = await c.var.visit.desk.outline();
    const { kind: slug = '', name = '' } = c.req.param();
    const kind = outline.kinds.find(({ keyword }) => keyword === wordsOf(slug));
    return kind && (name === '' || hasNames(kind)) ? route(c, kind, name, outline) : notFound(c);
  };
}

async function edit(c: PageContext, subjects: readonly Subject[], outline: Outline): Promise<Response> {
  const editor = await Editor.of(c, subjects, outline);
  return c.req.method === 'POST' ? editor.save() : editor.open();
}

const kindPage: KindRoute = async (c, kind, _, outline) => {
  if (hasNames(kind)) return listPage(c, outline, kind);
  const kinds =
    kind.form === 'line' ? outline.kinds.filter(({ form, title }) => form === 'line' && title === kind.title) : [kind];
  const subjects = await Promise.all(
    kinds.map(async (own) => ({ kind: own, entry: await c.var.visit.desk.read({ kind: own.keyword }) })),
  );
  if (subjects.some(({ entry }) => !entry)) return notFound(c);
  return edit(c, subjects, outline);
};

const entryPage: KindRoute = async (c, kind, name, outline) => {
  if (name === NEW_ENTRY) return edit(c, [{ kind }], outline);
  const entry = await c.var.visit.desk.read({ kind: kind.keyword, name });
  // What was typed for an entry that has since gone is not thrown away.
  const hasInput = c.req.method === 'POST' ? (await postedInputs(c)).has(versionField(kind)) : c.req.query('resume');
  return entry || hasInput ? edit(c, [{ kind, entry }], outline) : notFound(c);
};

const deletion: KindRoute = async (c, kind, name) => {
  const { t } = c.var.browser;
  const target = { kind: kind.keyword, name };
  const entry = await c.var.visit.desk.read(target);
  return submit(c, {
    changes: [{ does: 'delete', ...target, ifVersion: (await postedInputs(c)).get('version') ?? undefined }],
    back: listPath(c, kind, entry?.position),
    review: true,
    title: t('Delete {name}?', { name }),
    done: t('{name} is deleted.', { name }),
  });
};

export const entryPages = new Hono<WebEnv>()
  .on(['GET', 'POST'], '/:kind', ofKind(kindPage))
  .on(['GET', 'POST'], '/:kind/:name', ofKind(entryPage))
  .post('/:kind/:name/adjust', ofKind(adjust))
  .post('/:kind/:name/delete', ofKind(deletion));
