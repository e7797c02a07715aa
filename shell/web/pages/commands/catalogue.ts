/** Every operating command that the user may run. */

import type { CommandOutline, Outline } from '../../../tree/desk/outline.ts';
import { card, empty, type PageContext, searchBox } from '../components.ts';
import { page } from '../layout.ts';
import { type Content, html } from '../markup.ts';
import { commandPath } from '../paths.ts';

function commandCard(c: PageContext, title: string, commands: readonly CommandOutline[]): Content {
  const { t } = c.var.browser;
  const links = commands.map(
    ({ words, label, help }) =>
      html`<li><a href="${commandPath(words)}"><b>${t(label)}</b><small>${t(help)}</small></a></li>`,
  );
  return links.length > 0 && card({ title, body: html`<ul class="tiles">${links}</ul>` });
}

/** Those that go with the page that has this title. */
export function relatedCommands(c: PageContext, { kinds, commands }: Outline, title: string): Content {
  const wanted = kinds.flatMap((kind) => (kind.title === title ? kind.seeAlso : []));
  return commandCard(
    c,
    c.var.browser.t('See also'),
    wanted.flatMap((words) => commands.filter((command) => command.words === words)),
  );
}

export async function cataloguePage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const sought = c.req.query('search')?.toLowerCase().match(/\S+/g) ?? [];
  const commands = (await c.var.visit.desk.outline()).commands
    .filter(({ words, label, help }) =>
      sought.every((word) => `${words} ${t(label)} ${t(help)}`.toLowerCase().includes(word)),
    )
    .sort((a, b) => t(a.label).localeCompare(t(b.label)));
  const groupOf = ({ words, area }: CommandOutline) =>
    words.startsWith('show ')
      ? 'show'
      : words.startsWith('clear ')
        ? 'clear'
        : area === 'diagnostics'
          ? 'test'
          : 'other';
  const titles = {
    test: t('Test the network'),
    show: t('Look something up'),
    clear: t('Clear something'),
    other: t('Look after the appliance'),
  };
  const cards = Object.entries(titles).map(([group, title]) => {
    return commandCard(
      c,
      title,
      commands.filter((command) => groupOf(command) === group),
    );
  });
  return page(c, {
    title: t('Commands'),
    lead: t('All that the shell can do, each with a form.'),
    body: [
      searchBox(c, t('Find a command')),
      commands.length > 0 ? cards : card({ body: empty(t('Nothing matches your search.')) }),
    ],
  });
}
