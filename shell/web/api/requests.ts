/** Reads what a program sent. Whatever is not understood is refused, as a misspelt `preview` must not commit. */

import { quoted } from '../../../os/config/plain-text.ts';
import { Fault } from '../../../os/config/scanner.ts';
import { closestWord, didYouMean } from '../../../os/config/suggestion.ts';
import { duration } from '../../../os/config/values/quantities.ts';
import { valueOrFault } from '../../tree/desk/datum.ts';
import { type Exchange, mediaTypeOf } from '../arrival.ts';
import { Refusal } from '../refusal.ts';

const anyTime = duration(1000, 24 * 3_600_000);

function malformed(message: string): never {
  throw new Refusal('malformed', message);
}

function checkKeys(given: readonly string[], known: readonly string[], what: string): void {
  const stray = given.find((key) => !known.includes(key));
  if (stray !== undefined) malformed(`${quoted(stray)} is not a ${what} here.${didYouMean(closestWord(stray, known))}`);
}

/** The parameters of the URL's query. */
export class Query<Name extends string> {
  readonly #given: URLSearchParams;

  constructor(c: Exchange, known: readonly Name[]) {
    this.#given = new URL(c.req.url).searchParams;
    checkKeys([...this.#given.keys()], known, 'parameter');
  }

  all(name: Name): string[] {
    return this.#given.getAll(name);
  }

  text(name: Name): string | undefined {
    const [value, another] = this.all(name);
    return another === undefined ? value : malformed(`"${name}" is given twice.`);
  }

  /** Its name alone means true. */
  flag(name: Name): boolean {
    const value = this.text(name)?.toLowerCase() ?? 'false';
    if (!['', 'true', 'false'].includes(value)) malformed(`"${name}" must be true or false.`);
    return value !== 'false';
  }

  count(name: Name, most = Number.MAX_SAFE_INTEGER): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    return /^\d+$/.test(value) && Number(value) <= most
      ? Number(value)
      : malformed(`"${name}" must be a whole number from 0 to ${most}.`);
  }

  /** In milliseconds, and written as in the shell. */
  duration(name: Name): number | undefined {
    const value = this.text(name);
    const read = value === undefined ? undefined : valueOrFault(anyTime, value);
    return read instanceof Fault ? malformed(`"${name}": ${read.message}`) : read;
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    return malformed(`The body is not JSON: ${(error as Error).message}.`);
  }
}

/** The fields' values are still to be checked, which the desk does. No body is as an empty object. */
export async function bodyOf<Name extends string>(c: Exchange, known: readonly Name[]) {
  if (c.var.upload)
    throw new Refusal('wrong-type', `Send "Content-Type: application/json", not ${mediaTypeOf(c) ?? 'none'}.`);
  const text = await c.req.text();
  const body = text.trim() === '' ? {} : parse(text);
  if (typeof body !== 'object' || body === null || Array.isArray(body)) malformed('The body must be a JSON object.');
  checkKeys(Object.keys(body), known, 'field');
  return body as Partial<Record<Name, unknown>>;
}

/** The words of the path after its first two, such as `dns` and `server` in /api/config/dns/server. */
export function wordsOf(c: Exchange): string[] {
  const [, , ...words] = new URL(c.req.url).pathname.split('/').filter((word) => word !== '');
  try {
    return words.map(decodeURIComponent);
  } catch {
    return malformed('The path has a "%" that is no escape.');
  }
}

export function pathOf(root: 'config' | 'commands', words: string): string {
  return `/api/${root}/${words.replaceAll(' ', '/')}`;
}

export function wrongMethod(c: Exchange, allowed: readonly string[]): Refusal {
  const allow = allowed.join(', ');
  return new Refusal('wrong-method', `This takes ${allow}, and not ${c.req.method}.`, { headers: { allow } });
}

/** Hono answers HEAD by the same handler as GET, and drops the body. */
export function methodOf(c: Exchange): string {
  return c.req.method === 'HEAD' ? 'GET' : c.req.method;
}
