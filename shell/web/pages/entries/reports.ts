/** What the running appliance has to say about the subjects of a form, such as the values that it has leased. */
import type { Outline } from '../../../tree/desk/outline.ts';
import { perform } from '../asking.ts';
import { card, type PageContext, shellLines } from '../components.ts';
import type { Content } from '../markup.ts';
import type { Subject } from './sheet.ts';

function isAbout(row: Readonly<Record<string, unknown>>, { kind, entry }: Subject): boolean {
  return entry !== undefined && (entry.name === undefined || row[kind.keyword] === entry.name);
}

export function reportCards(c: PageContext, { commands }: Outline, subjects: readonly Subject[]): Promise<Content> {
  const cards = commands
    .filter(({ words }) => subjects.some(({ kind }) => kind.reportedBy === words))
    .map(async ({ words, help }) => {
      const { data, lines } = await perform(c, { words, want: 'both' });
      const reported = subjects.filter(({ kind }) => kind.reportedBy === words);
      const hasRow = Array.isArray(data) && data.some((row) => reported.some((subject) => isAbout(row, subject)));
      return hasRow && card({ title: c.var.browser.t(help), body: shellLines(lines) });
    });
  return Promise.all(cards);
}
