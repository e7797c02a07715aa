/** A login's desk, as one request may use it. */

import { DAEMON_LIMITS } from '../../../os/services/link.ts';
import { askDesk, type CommandCall, type Desk, deskThrough } from '../../tree/desk/desk.ts';
import type { Outline } from '../../tree/desk/outline.ts';
import { type Exchange, isSafe } from '../arrival.ts';
import { Refusal, tooLarge } from '../refusal.ts';

/** A longer message would break the link, and with it every other login. */
const LONGEST_ARGUMENT = DAEMON_LIMITS.message - 1024;

const MOST_OUTLINES = 8;

/** By key. Most pages need one, and it is a quarter of a megabyte to send. */
const outlines = new Map<string, Outline>();

async function outlineFor(c: Exchange, desk: Desk): Promise<Outline> {
  const outline = outlines.get(c.var.visit.standing.outlineKey) ?? (await desk.outline());
  if (!outlines.has(outline.key) && outlines.size >= MOST_OUTLINES) outlines.clear();
  outlines.set(outline.key, outline);
  return outline;
}

async function hasEffect(c: Exchange, desk: Desk, method: keyof Desk, argument: unknown): Promise<boolean> {
  if (method === 'follow') return (argument as { answer?: string }).answer !== undefined;
  if (method !== 'run') return method === 'commit' || method === 'feed';
  const { words } = argument as CommandCall;
  if (words.startsWith('show ')) return false;
  return (await outlineFor(c, desk)).commands.some((command) => command.words === words && command.right !== 'view');
}

/** Any site can make a browser send a GET, so whatever a page does with one, nothing changes. */
export function deskFor(c: Exchange, desk: Desk): Desk {
  return deskThrough(async (method, argument) => {
    if (method === 'outline') return outlineFor(c, desk);
    if (JSON.stringify(argument ?? null).length > LONGEST_ARGUMENT) throw tooLarge();
    if (isSafe(c) && (await hasEffect(c, desk, method, argument))) {
      throw new Refusal('wrong-method', 'This has an effect, so it must be sent with POST.', {
        headers: { allow: 'POST' },
      });
    }
    return askDesk(desk, method, argument);
  });
}
