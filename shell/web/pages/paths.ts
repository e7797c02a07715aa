/** Where things are. */
import type { EntryName } from '../../tree/desk/desk.ts';

/** Keywords hold no `_`, so it can stand for a space. */
export function slugOf(words: string): string {
  return encodeURIComponent(words.replaceAll(' ', '_'));
}

export function wordsOf(slug: string): string {
  return slug.replaceAll('_', ' ');
}

function withQuery(path: string, query: Readonly<Record<string, string>>): string {
  return Object.keys(query).length === 0 ? path : `${path}?${new URLSearchParams(query)}`;
}

/** A kind's list, an entry's form, or the page that holds a setting. */
export function entryPath({ kind, name }: EntryName): string {
  return `/config/${slugOf(kind)}${name ? `/${encodeURIComponent(name)}` : ''}`;
}

/** A reserved word, which no entry can be called. */
export const NEW_ENTRY = 'add';

/** `values` fill the form in, by the settings' keys; also `name` and `before`. */
export function newEntryPath(kind: string, values: Readonly<Record<string, string>> = {}): string {
  return withQuery(entryPath({ kind, name: NEW_ENTRY }), values);
}

export function commandPath(words: string, argument?: string): string {
  return withQuery(`/commands/${slugOf(words)}`, argument === undefined ? {} : { argument });
}

/** A path that a request names, unless it would lead to another site. */
export function localPath(given: unknown): string {
  return typeof given === 'string' && /^\/(?![/\\])[!-~]*$/.test(given) ? given : '/';
}
