/** One run of a command, whose output is gathered between requests. */

import type { Progress } from '../../../tree/desk/desk.ts';
import { isUnderWay, joined } from '../../jobs.ts';
import { badge, button, callout, card, field, form, type PageContext, postButton, shellLines } from '../components.ts';
import { attributes, html, type Markup } from '../markup.ts';

/** In characters. Earlier lines are let go. */
const MOST_KEPT = 100_000;
const MOST_WARNINGS = 20;

export interface Run {
  readonly id: string;
  /** As it would be typed. */
  readonly line: string;
  /** The form's fields, as a query. */
  readonly inputs: string;
  readonly progress: Progress;
  readonly droppedLines: number;
}

export function advanced(run: Run, news?: Progress): Run {
  const progress = news ? joined(run.progress, news) : run.progress;
  let size = 0;
  const dropped =
    1 +
    progress.lines.findLastIndex((line) => {
      size += line.length + 1;
      return size > MOST_KEPT;
    });
  const kept = { ...progress, lines: progress.lines.slice(dropped), warnings: progress.warnings.slice(-MOST_WARNINGS) };
  return { ...run, progress: kept, droppedLines: run.droppedLines + dropped };
}

/** assets/output.js fetches it again while it has `data-follow`. `path` is the run's own. */
export function outputCard(
  c: PageContext,
  { line, progress, droppedLines }: Run,
  path: string,
  download?: Markup,
): Markup {
  const { t } = c.var.browser;
  const { state, lines, warnings, errors, question } = progress;
  const states = {
    running: badge(t('Running'), 'info'),
    asking: badge(t('Waiting for your answer'), 'warn'),
    done: badge(t('Done'), 'good'),
  };
  const answer =
    state === 'asking' &&
    form(
      c,
      `${path}/answer`,
      [
        field({
          name: 'answer',
          label: t(question?.prompt.trim() ?? ''),
          input: { type: question?.secret ? 'password' : 'text', autocomplete: 'off', autofocus: true },
        }),
        button(t('Answer'), { style: 'primary' }),
      ],
      { class: 'stacked question' },
    );
  const body = html`<div class="stack">${[
    droppedLines > 0 &&
      callout(
        'info',
        t('{count} earlier line is left out.|{count} earlier lines are left out.', { count: droppedLines }),
      ),
    lines.length > 0 && shellLines(lines),
    lines.length === 0 && state === 'done' && html`<p class="muted">${t('It has nothing to report.')}</p>`,
    warnings.map((text) => callout('warn', t(text))),
    errors.map((text) => callout('bad', t(text))),
    answer,
  ]}</div>`;
  const actions = [
    states[state as keyof typeof states] ?? badge(t('Failed'), 'bad'),
    state === 'done' && download,
    isUnderWay(progress) && postButton(c, t('Stop'), `${path}/stop`, {}, { small: true, icon: 'close' }),
  ];
  const inside = card({ title: t('Result'), lead: html`<code>${line}</code>`, actions, body });
  return html`<div id="output"${attributes({ 'data-follow': state === 'running' && `${path}/output` })}>${inside}</div>`;
}
