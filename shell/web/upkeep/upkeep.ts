/** One page that leads to all that is done now and then. */

import { Hono } from 'hono';
import { mayEdit, mayView, show } from '../pages/asking.ts';
import { card, linkButton, type PageContext, twoLines } from '../pages/components.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { commandPath } from '../pages/paths.ts';
import type { WebEnv } from '../visit.ts';
import { backupCards } from './backup.ts';

function chore(title: string, help: string, links: readonly Content[]): Content {
  return (
    links.some(Boolean) && html`<li>${twoLines(html`<b>${title}</b>`, help)}<div class="actions">${links}</div></li>`
  );
}

function chores(title: string, items: readonly Content[]): Content {
  return items.some(Boolean) && card({ title, body: html`<ul class="rows wrapping">${items}</ul>` });
}

async function upkeepPage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const [{ commands }, identity] = await Promise.all([
    c.var.visit.desk.outline(),
    show<{ version: string }>(c, 'version'),
  ]);
  const to = (label: string, path: string) => linkButton(label, path, { small: true });
  const command = (label: string, words: string) =>
    commands.some((one) => one.words === words) && to(label, commandPath(words));
  return page(c, {
    title: t('Backup and upkeep'),
    body: html`<div class="columns two">${[
      backupCards(c),
      chores(t('The appliance'), [
        chore(t('Upgrade'), t('Version {version}', { version: identity?.version ?? '' }), [
          mayView(c, 'upgrade') && to(t('Upgrade…'), '/upgrade'),
        ]),
        chore(t('Restart'), t('Your settings are kept.'), [mayEdit(c, 'setup') && to(t('Restart…'), '/restart')]),
        chore(t('Factory reset'), t('Erases everything.'), [mayEdit(c, 'backup') && to(t('Reset…'), '/reset')]),
      ]),
      chores(t('These pages and the API'), [
        chore(t('API tokens'), t('They let programs log in.'), [
          command(t('Show'), 'show tokens'),
          command(t('Create'), 'token create'),
          command(t('Revoke'), 'token revoke'),
        ]),
        chore(t('HTTPS certificate'), t('What browsers are shown.'), [
          command(t('Show'), 'show certificate'),
          command(t('Renew'), 'certificate renew'),
          command(t('Install'), 'certificate install'),
        ]),
        chore(t('Languages'), t('Add one from a file.'), [
          command(t('Show'), 'show languages'),
          command(t('Install'), 'language install'),
        ]),
      ]),
    ]}</div>`,
  });
}

export const upkeep = new Hono<WebEnv>().get('/upkeep', upkeepPage);
