/** What the next page tells the user about what they have just done. */

import { callout, folded, type PageContext, shellLines, type Tone } from './components.ts';
import { type Content, html } from './markup.ts';

export interface Notice {
  readonly tone: Tone;
  readonly text: string;
  /** The shell's lines that would have done the same. */
  readonly lines?: readonly string[];
}

const KEY = 'notices';
const MOST_NOTICES = 10;
const MOST_LINES = 200;

function waiting(c: PageContext): Notice[] {
  return (c.var.visit.memory.get(KEY) as Notice[] | undefined) ?? [];
}

export function notify(c: PageContext, notice: Notice): void {
  const kept = { ...notice, lines: notice.lines?.slice(0, MOST_LINES) };
  c.var.visit.memory.set(KEY, [...waiting(c), kept].slice(-MOST_NOTICES));
}

export function takeNotices(c: PageContext): Content {
  const notices = waiting(c);
  c.var.visit.memory.delete(KEY);
  const summary = c.var.browser.t('The same in the shell');
  return notices.map(({ tone, text, lines = [] }) =>
    callout(tone, html`<p>${text}</p>${lines.length > 0 && folded(summary, shellLines(lines))}`),
  );
}
