/** /api/config/KIND and /api/config/KIND/NAME. */
import { hasNames } from '../../../os/config/declaration.ts';
import { quoted } from '../../../os/config/plain-text.ts';
import { type Change, type EntryData, type EntryName, LARGEST_PAGE } from '../../tree/desk/desk.ts';
import type { Exchange } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import { resultOf, submit } from './commits.ts';
import { bodyOf, methodOf, pathOf, Query, wordsOf, wrongMethod } from './requests.ts';

const WRITTEN = ['name', 'values', 'before', 'after'] as const;
/** Ignored, so that what GET gave can be sent back. */
const ONLY_READ = ['kind', 'version', 'mayEdit', 'changed', 'withheld', 'inProfile', 'position', 'lines'] as const;

const NO_KIND = 'There is no such setting or kind of entry. See /api/openapi.json.';

/** Field by field, so that the API changes only when that is meant. */
function published(entry: EntryData) {
  const { kind, name = null, version, mayEdit, values, changed, withheld, inProfile = null, position, lines } = entry;
  return { kind, name, version, mayEdit, values, changed, withheld, inProfile, position, lines };
}

async function existing(c: Exchange, target: EntryName): Promise<EntryData> {
  const entry = await c.var.visit.desk.read(target);
  if (entry) return entry;
  throw new Refusal('missing', target.name ? `There is no ${target.kind} named ${quoted(target.name)}.` : NO_KIND);
}

async function list(c: Exchange, kind: string): Promise<Response> {
  const query = new Query(c, ['search', 'offset', 'limit']);
  const [offset = 0, limit = LARGEST_PAGE] = [query.count('offset'), query.count('limit', LARGEST_PAGE)];
  const page = await c.var.visit.desk.list({ kind, search: query.text('search'), offset, limit });
  if (!page) throw new Refusal('missing', NO_KIND);
  return c.json({ total: page.total, offset, entries: page.entries.map(published) });
}

async function read(c: Exchange, target: EntryName): Promise<Response> {
  new Query(c, []);
  const entry = await existing(c, target);
  return c.json(published(entry), 200, { etag: `"${entry.version}"` });
}

/** RFC 9110 section 13.1. A tag counts even if a proxy has weakened it, or a script has left out its quotes. */
function versionWanted(c: Exchange, present: EntryData | undefined): string | null | undefined {
  const tagsIn = (name: string) =>
    c.req
      .header(name)
      ?.split(',')
      .map((tag) => tag.replace(/^\s*(W\/)?"?|"?\s*$/g, ''));
  const fits = (tag: string) => present !== undefined && (tag === '*' || tag === present.version);
  const [wanted, unwanted] = [tagsIn('if-match'), tagsIn('if-none-match')];
  if (wanted && !wanted.some(fits)) {
    throw new Refusal('stale', `Somebody has ${present ? 'changed' : 'deleted or renamed'} this since you read it.`);
  }
  if (unwanted?.some(fits)) throw new Refusal('stale', 'This exists already.');
  return wanted || unwanted ? (present?.version ?? null) : undefined;
}

async function changesFor(c: Exchange, target: EntryName): Promise<{ changes: unknown[]; name?: unknown }> {
  if (c.req.method === 'DELETE') return { changes: [{ does: 'delete', ...target }] };
  const isPatch = c.req.method === 'PATCH';
  const body = await bodyOf(c, [...WRITTEN, ...ONLY_READ, ...(isPatch ? (['add', 'remove'] as const) : [])]);
  const { values, before, after, add, remove } = body;
  const name = body.name ?? target.name;
  const set = { does: 'set', ...target, values, before, after, replace: !isPatch };
  if (!isPatch && String(name).toLowerCase() !== String(target.name).toLowerCase()) {
    throw new Refusal('invalid', 'The name in the body is not the one in the path. PATCH renames an entry.');
  }
  // With no values it would reset every setting, and a filter would then match everything.
  if (!isPatch && values === undefined) throw new Refusal('malformed', 'The body needs "values".');
  const changes = [
    // Unlike `set`, it fails for an entry that has just been deleted.
    isPatch && target.name !== undefined && { does: 'add', ...target, values: {} },
    set,
    // In this order, so that a list is never empty between them.
    add !== undefined && { does: 'add', ...target, values: add },
    remove !== undefined && { does: 'remove', ...target, values: remove },
    isPatch && name !== target.name && { does: 'rename', ...target, to: name },
  ];
  return { changes: changes.filter(Boolean), name };
}

async function answer(c: Exchange, result: ReturnType<typeof resultOf>, target: EntryName, isNew: boolean) {
  const isPreview = result.revision === null;
  // The change may have ended the login.
  const entry = isPreview ? undefined : await c.var.visit.desk.read(target).catch(() => undefined);
  if (entry) c.header('etag', `"${entry.version}"`);
  const isMade = isNew && !isPreview;
  if (isMade)
    c.header('location', `${pathOf('config', target.kind)}/${encodeURIComponent(entry?.name ?? target.name ?? '')}`);
  return c.json({ ...result, entry: entry ? published(entry) : null }, isMade ? 201 : 200);
}

async function write(c: Exchange, target: EntryName): Promise<Response> {
  const present = await (c.req.method === 'PUT' ? c.var.visit.desk.read(target) : existing(c, target));
  const ifVersion = versionWanted(c, present);
  const { changes, name } = await changesFor(c, target);
  const [first, ...rest] = changes as Change[];
  const outcome = await submit(c, [{ ...first, ifVersion }, ...rest]);
  const faults = outcome.faults.map(({ message, setting }) => ({ message, setting }));
  const result = resultOf({ ...outcome, faults }, ifVersion === undefined ? 'conflict' : 'stale');
  return answer(c, result, { ...target, name: (name as string | undefined) ?? target.name }, !present);
}

async function create(c: Exchange, kind: string): Promise<Response> {
  const { name, values, before, after } = await bodyOf(c, [...WRITTEN, ...ONLY_READ]);
  const change = { does: 'set', kind, name, values, before, after, ifVersion: null } as Change;
  return answer(c, resultOf(await submit(c, [change])), { kind, name: change.name }, true);
}

export async function serveEntries(c: Exchange): Promise<Response> {
  const words = wordsOf(c);
  const { kinds } = await c.var.visit.desk.outline();
  const called = (some: readonly string[]) => kinds.find(({ keyword }) => keyword === some.join(' '));
  const [whole, holder] = [called(words), called(words.slice(0, -1))];
  const method = methodOf(c);
  if (whole && hasNames(whole)) {
    if (method === 'GET') return list(c, whole.keyword);
    if (method === 'POST') return create(c, whole.keyword);
    throw wrongMethod(c, ['GET', 'POST']);
  }
  const named = holder && hasNames(holder) ? { kind: holder.keyword, name: words.at(-1) } : undefined;
  const target = whole ? { kind: whole.keyword } : named;
  if (!target) throw new Refusal('missing', NO_KIND);
  if (method === 'GET') return read(c, target);
  if (['PUT', 'PATCH', 'DELETE'].includes(method)) return write(c, target);
  throw wrongMethod(c, ['GET', 'PUT', 'PATCH', 'DELETE']);
}
