/** The configuration as a file: saving it, and putting it back. */

import { Hono } from 'hono';
import { LARGEST_FILE_BYTES } from '../../../os/config/reader.ts';
import { runWithFile } from '../jobs.ts';
import { mayEdit, mayView, needs, perform, report } from '../pages/asking.ts';
import { button, card, field, form, linkButton, type PageContext } from '../pages/components.ts';
import { errorPage } from '../pages/errors.ts';
import { type Content, html } from '../pages/markup.ts';
import { notify } from '../pages/notices.ts';
import { tickBox } from '../pages/short-forms.ts';
import type { WebEnv } from '../visit.ts';
import { replaceCarefully } from './replacing.ts';

const MOST_ERRORS = 8;

export function backupCards(c: PageContext): Content {
  const { t } = c.var.browser;
  const mayRestore = mayEdit(c, 'backup');
  const saving = html`<div class="stack"><p>${mayRestore ? t('The file holds every setting, with keys and other secrets. Keep it somewhere safe.') : t('Your file leaves out secrets, so it cannot be restored.')}</p>
<div class="actions">${linkButton(t('Download the configuration'), '/backup', { icon: 'download' })}<a href="/revisions">${t('Earlier revisions')}</a></div></div>`;
  // Fields after the file would be lost.
  const restoring = [
    c.req.query('consent') !== undefined && tickBox('consent', t('Go on even if the file has no password')),
    field({ name: 'file', label: t('Configuration file'), input: { type: 'file', required: true } }),
    html`<div class="actions">${button(t('Restore'), { icon: 'upload' })}</div>`,
  ];
  return [
    mayView(c, 'backup') && card({ title: t('Save a backup'), body: saving }),
    mayRestore &&
      card({
        title: t('Restore a backup'),
        lead: t('It replaces every setting. The present ones are kept as a revision.'),
        body: form(c, '/restore', restoring, { class: 'stacked', enctype: 'multipart/form-data' }),
      }),
  ];
}

async function download(c: PageContext): Promise<Response> {
  const { hostname, now, zoneOffsetMs } = c.var.visit.standing;
  const { state, lines, errors } = await perform(c, { words: 'show running-config', want: 'text' });
  if (state !== 'done') return errorPage(c, 500, c.var.browser.t(errors.join(' ')));
  const name = `${hostname.replace(/[^\w.-]/g, '-')}-${new Date(now + zoneOffsetMs).toISOString().slice(0, 10)}.cfg`;
  return c.text(`${lines.join('\n')}\n`, 200, { 'Content-Disposition': `attachment; filename="${name}"` });
}

/** It may be needed twice. Past the limit only enough is kept for the command to refuse it. */
async function keep(pieces: AsyncIterable<Uint8Array>): Promise<() => AsyncIterable<Uint8Array>> {
  const kept: Uint8Array[] = [];
  let bytes = 0;
  for await (const piece of pieces) {
    kept.push(piece);
    bytes += piece.length;
    if (bytes > LARGEST_FILE_BYTES) break;
  }
  return async function* () {
    yield* kept;
  };
}

async function restore(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const { upload, visit } = c.var;
  if (!upload?.file) {
    notify(c, { tone: 'bad', text: t('Choose a file first.') });
    return c.redirect('/upkeep', 303);
  }
  const answers = upload.fields.has('consent') ? ['yes'] : [];
  const pieces = await keep(upload.file.pieces);
  const progress = await replaceCarefully(c, (argument) =>
    runWithFile(visit.desk, { words: 'restore', argument, answers }, pieces()),
  );
  if (progress.state === 'asking') {
    notify(c, {
      tone: 'bad',
      text: t(
        'Nothing was changed, as this file would remove every password. To go on, tick the box and send it again.',
      ),
    });
    return c.redirect('/upkeep?consent', 303);
  }
  const { errors, warnings } = progress;
  const [first, last] = [errors.slice(0, -1).slice(0, MOST_ERRORS), errors.slice(-1)];
  const brief = {
    ...progress,
    errors: [...first, ...last],
    warnings: errors.length > 0 ? [] : warnings.slice(0, MOST_ERRORS),
  };
  report(c, brief, t('{file} is restored and in use.', { file: upload.file.name.slice(0, 100) }));

  return c.redirect('/upkeep', 303);
}

export const backup = new Hono<WebEnv>()
  .get('/backup', needs('view', 'backup'), download)
  .post('/restore', needs('edit', 'backup'), restore);
