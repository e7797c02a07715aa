/** How pages get their facts from the daemon, and act through it. */
import { createMiddleware } from 'hono/factory';
import type { Area } from '../../../os/config/rights.ts';
import type { CommandCall, Progress } from '../../tree/desk/desk.ts';
import { finish } from '../jobs.ts';
import type { WebEnv } from '../visit.ts';
import { type Formats, formatsFor } from '../words/formats.ts';
import type { PageContext } from './components.ts';
import { errorPage } from './errors.ts';
import { notify } from './notices.ts';

export function mayView(c: PageContext, area: Area): boolean {
  return c.var.visit.standing.viewAreas.includes(area);
}

export function mayEdit(c: PageContext, ...areas: readonly Area[]): boolean {
  return areas.every((area) => c.var.visit.standing.editAreas.includes(area));
}

/** The daemon checks rights itself. This only spares the user a page on which nothing works. */
export function needs(right: 'view' | 'edit', ...areas: readonly Area[]) {
  return createMiddleware<WebEnv>(async (c, next) => {
    if (right === 'edit' ? mayEdit(c, ...areas) : areas.every((area) => mayView(c, area))) return next();
    return errorPage(c, 403, c.var.browser.t('Your user does not have the right to use this page.'));
  });
}

/** Each row of a long list asks for them. */
const knownFormats = new WeakMap<PageContext, Formats>();

export function formats(c: PageContext): Formats {
  const known = knownFormats.get(c) ?? formatsFor(c.var.visit.standing, c.var.browser);
  knownFormats.set(c, known);
  return known;
}

/** For a rate that is a round figure, and needs no ".0". */
export function roundRate(c: PageContext, bitsPerSecond: number): string {
  return formats(c)
    .rate(bitsPerSecond)
    .replace(/[.,]0(?=\s)/, '');
}

export async function perform(c: PageContext, call: CommandCall): Promise<Progress> {
  const { desk } = c.var.visit;
  return finish(desk, await desk.run(call));
}

/** What `show WHAT ARGUMENT | json` gives. Nothing if it fails, or if the user may not run it. */
export async function show<Data>(c: PageContext, what: string, argument?: string): Promise<Data | undefined> {
  return (await perform(c, { words: `show ${what}`, argument })).data as Data | undefined;
}

/** Leaves notices of how a command ended. */
export function report(c: PageContext, { state, errors, warnings }: Progress, done: string, line?: string): void {
  const { t } = c.var.browser;
  if (state === 'done') notify(c, { tone: 'good', text: done, lines: line ? [line] : undefined });
  for (const text of errors) notify(c, { tone: 'bad', text: t(text) });
  for (const text of warnings) notify(c, { tone: 'warn', text: t(text) });
}

/** Runs a command for a button, and goes back. */
export async function act(c: PageContext, call: CommandCall, done: string, back: string): Promise<Response> {
  report(c, await perform(c, call), done, [call.words, call.argument].filter(Boolean).join(' '));
  return c.redirect(back, 303);
}

export async function postedInputs(c: PageContext): Promise<URLSearchParams> {
  return c.var.upload?.fields ?? new URLSearchParams(await c.req.text());
}

/** A form's text fields. One that is missing reads as empty. */
export async function posted(c: PageContext): Promise<(name: string) => string> {
  const inputs = await postedInputs(c);
  return (name) => inputs.get(name) ?? '';
}
