/** What a change would do to traffic, as `show impact` finds it. */

import type { Impact, Change as TrafficChange } from '../../../os/features/analysis/impact-lines.ts';
import type { Change, Progress } from '../../tree/desk/desk.ts';
import type { Translate } from '../visit.ts';
import { phrase } from '../words/translate.ts';
import { badge, card, folded, type PageContext, type Tone } from './components.ts';
import { type Content, html } from './markup.ts';

const IMPACT_WAIT_MS = 10_000;
const MOST_UNFOLDED = 6;

/** How the lines of `show impact` begin. */
const IMPACT_TONES = new Map<string, Tone>([
  [phrase('Now allowed'), 'good'],
  [phrase('Now refused'), 'bad'],
  [phrase('Now dropped'), 'bad'],
  [phrase('Now rejected'), 'bad'],
  [phrase('Now bounced'), 'bad'],
  [phrase('Now routed'), 'info'],
  [phrase('Now translated'), 'info'],
  [phrase('The commit would be refused'), 'bad'],
]);

/** It is stopped if it takes too long, and then stays `running`. */
export async function askImpact(c: PageContext, draft: readonly Change[]): Promise<Progress> {
  const { desk } = c.var.visit;
  const progress = await desk.run({ words: 'show impact', want: 'both', draft, waitMs: IMPACT_WAIT_MS });
  if (progress.state === 'running') await desk.stop({ job: progress.job });
  return progress;
}

/** A draft with faults has no impact, and its commit tells of them. */
export function mayChangeTraffic({ state, data }: Progress): boolean {
  const impact = data as Impact | undefined;
  return state === 'running' || (impact !== undefined && (impact.changed || !impact.proved));
}

/** An indented line belongs to the one before. */
function impactLine(line: string, t: Translate): Content {
  const [lead, rest] = line.split(/:(.*)/);
  const count = /^(\S+) live sessions? would be refused/.exec(line)?.[1];
  if (line.startsWith(' ')) return html`<p class="muted mono">${line}</p>`;
  if (count) {
    return html`<p>${t('{count} open session would be refused, but goes on until you end it under Sessions.|{count} open sessions would be refused, but go on until you end them under Sessions.', { count })}</p>`;
  }
  const tone = IMPACT_TONES.get(lead);
  return html`<p>${tone ? [badge(t(lead), tone), rest] : t(line)}</p>`;
}

function letsStrangersIn({ kind, fromOutside }: TrafficChange): boolean {
  return kind === 'allowed' && fromOutside;
}

/** A change of addresses has dozens of consequences. They are folded away, but never one that lets somebody in. */
function impactLines({ lines, errors, data }: Progress, t: Translate): Content {
  const draw = (some: readonly string[]) => some.map((line) => impactLine(line, t));
  const { changes = [] } = (data as Impact | undefined) ?? {};
  const minor = changes.filter((change) => !letsStrangersIn(change)).map(({ text }) => text);
  if (changes.length <= MOST_UNFOLDED || minor.length === 0) return draw([...lines, ...errors]);
  const summary = t('{count} change to traffic, in detail|{count} changes to traffic, in detail', {
    count: minor.length,
  });
  const [serious, rest] = [
    lines.slice(0, changes.length).filter((line) => !minor.includes(line)),
    lines.slice(changes.length),
  ];
  return [draw(serious), folded(summary, html`<div class="stack">${draw(minor)}</div>`), draw(rest)];
}

/** Nothing for a user who may not ask. */
export function impactCard(c: PageContext, progress: Progress): Content {
  if (progress.state === 'forbidden' || progress.state === 'missing') return undefined;
  const { t } = c.var.browser;
  const told =
    progress.state === 'running'
      ? html`<p>${t('Working this out takes too long, so it is not known.')}</p>`
      : impactLines(progress, t);
  return card({ title: t('What it does to traffic'), body: html`<div class="stack">${told}</div>` });
}
