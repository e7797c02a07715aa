/**
 * HTML, in which every string that is put in counts as text. Hono's own `html` also takes promises, and makes a boxed
 * string of each piece, which made it the dearest part of a page.
 */
import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { withWholeText } from '../whole-text.ts';

class Markup {
  /** Nothing but `html` can make one, so no data can pass for it. */
  readonly #source: string;

  constructor(source: string) {
    this.#source = source;
  }

  toString(): string {
    return this.#source;
  }
}

export type { Markup };

/** `true`, `false` and nothing are left out. */
export type Content = Markup | string | number | boolean | null | undefined | readonly Content[];

const SPECIAL = /[&<>"']/;
const EACH_SPECIAL = new RegExp(SPECIAL, 'g');
const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

function escaped(text: string): string {
  return SPECIAL.test(text) ? text.replace(EACH_SPECIAL, (character) => ENTITIES[character]) : text;
}

function sourceOf(content: Content): string {
  if (typeof content === 'string') return escaped(content);
  if (content instanceof Markup) return content.toString();
  if (content === undefined || content === null || typeof content === 'boolean') return '';
  if (!Array.isArray(content)) return escaped(String(content));
  let source = '';
  for (const piece of content) source += sourceOf(piece);
  return source;
}

export function html(literals: TemplateStringsArray, ...contents: readonly Content[]): Markup {
  let source = literals[0];
  for (let at = 0; at < contents.length; at++) source += sourceOf(contents[at]) + literals[at + 1];
  return new Markup(source);
}

export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** `true` gives a bare attribute, and `false` or nothing none. The names are the caller's own, never a user's. */
export function attributes(all: Attributes): Markup {
  let source = '';
  for (const name in all) {
    const value = all[name];
    if (value === true) source += ` ${name}`;
    else if (value !== false && value !== undefined) source += ` ${name}="${sourceOf(value)}"`;
  }
  return new Markup(source);
}

export function answerWith(c: Context, content: Content, status?: ContentfulStatusCode): Response {
  const source = sourceOf(content);
  return withWholeText(c.html(source, status), source);
}
