/** A login's desk, as one request may use it. */
import { DAEMON_LIMITS } from '../../../os/services/link.ts';
import { type CommandCall, type Desk, deskThrough } from '../../tree/desk/desk.ts';
import { type Exchange, isSafe } from './arrival.ts';
import { Refusal, tooLarge } from './refusal.ts';

/** A longer message would break the link, and with it every other login. */
const LONGEST_ARGUMENT = DAEMON_LIMITS.message - 1024;

async function hasEffect(desk: Desk, method: keyof Desk, argument: unknown): Promise<boolean> {
  if (method === 'follow') return (argument as { answer?: string }).answer !== undefined;
  if (method !== 'run') return method === 'commit' || method === 'feed';
  const { words } = argument as CommandCall;
  if (words.startsWith('show ')) return false;
  return (await desk.outline()).commands.some((command) => command.words === words && command.right !== 'view');
}

/** Any site can make a browser send a GET, so whatever a page does with one, nothing changes. */
export function deskFor(c: Exchange, desk: Desk): Desk {
  return deskThrough(async (method, argument) => {
    if (JSON.stringify(argument ?? null).length > LONGEST_ARGUMENT) throw tooLarge();
    if (isSafe(c) && (await hasEffect(desk, method, argument))) {
      throw new Refusal('wrong-method', 'This has an effect, so it must be sent with POST.', {
        headers: { allow: 'POST' },
      });
    }
    return (desk[method] as (argument: unknown) => Promise<unknown>)(argument);
  });
}
