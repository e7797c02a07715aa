import { hashText } from './hash.ts';
import type { Filters } from './policy.ts';
import type { FilterCount } from './reports.ts';

// The columns of a filter's row.
const MATCHES = 0;
const PACKETS = 1;
const BYTES = 2;
/** Bytes that the statistics have yet to take. */
const UNTAKEN = 3;
const SESSIONS = 4;
/** The number of the last policy that had it. */
const LAST_POLICY = 5;
const COLUMNS = 6;
/** A filter that leaves with its profile keeps its counts for when it returns. But a script may make up names for ever. */
const MOST_ABSENT = 10_000;
/** For a session taken over from a daemon whose filter this one does not have. */
const REMOVED = '(removed)';

/** Gives each filter's name a number that outlasts policies, for sessions to refer to, and counts by it. */
export class FilterCounts {
  private readonly names: string[] = [REMOVED];
  private readonly idsByName = new Map<string, number>();
  private idsByHash: Map<number, number> | undefined;
  private hasRemoved = false;
  private idsByRow = new Int32Array(0);
  private readonly freeIds: number[] = [];
  private policies = 0;
  private counts = new Float64Array(0);

  follow({ names }: Filters): void {
    this.idsByRow = new Int32Array(names.length);
    for (const [row, name] of names.entries()) this.idsByRow[row] = this.idsByName.get(name) ?? this.admit(name);
    const counts = new Float64Array(this.names.length * COLUMNS);
    counts.set(this.counts);
    this.counts = counts;
    this.policies++;
    for (const id of this.idsByRow) counts[id * COLUMNS + LAST_POLICY] = this.policies;
    if (this.idsByName.size - names.length > MOST_ABSENT) this.forgetLongestAbsent();
    this.idsByHash = undefined;
  }

  idOfRow(row: number): number {
    return this.idsByRow[row];
  }

  nameOf(id: number): string {
    return this.names[id];
  }

  /** What a flow cache keeps of a filter. */
  hashOf(id: number): number {
    return hashText(this.names[id]);
  }

  idOfHash(hash: number): number {
    this.idsByHash ??= new Map([...this.idsByName].map(([name, id]) => [hashText(name), id]));
    const id = this.idsByHash.get(hash | 0);
    this.hasRemoved ||= id === undefined;
    return id ?? 0;
  }

  /** Whether every name that a session may have is one of these. */
  areAllAmong(names: readonly string[]): boolean {
    const among = new Set(names);
    return this.names.every((name) => among.has(name) || (name === REMOVED && !this.hasRemoved));
  }

  countSessions(id: number, change: number): void {
    this.counts[id * COLUMNS + SESSIONS] += change;
  }

  countMatch(id: number, matches = 1): void {
    this.counts[id * COLUMNS + MATCHES] += matches;
  }

  countTraffic(id: number, packets: number, bytes: number): void {
    this.counts[id * COLUMNS + PACKETS] += packets;
    this.counts[id * COLUMNS + BYTES] += bytes;
    this.counts[id * COLUMNS + UNTAKEN] += bytes;
  }

  takeBytes(): [name: string, bytes: number][] {
    const taken: [string, number][] = [];
    for (let id = 0, at = UNTAKEN; at < this.counts.length; id++, at += COLUMNS) {
      if (this.counts[at] > 0) taken.push([this.names[id], this.counts[at]]);
      this.counts[at] = 0;
    }
    return taken;
  }

  add({ name, matches, packets, bytes }: FilterCount): void {
    const id = this.idsByName.get(name);
    if (id === undefined) return;
    this.counts[id * COLUMNS + MATCHES] += matches;
    this.counts[id * COLUMNS + PACKETS] += packets;
    this.counts[id * COLUMNS + BYTES] += bytes;
  }

  clear(among: readonly string[] = this.names): void {
    const wanted = new Set(among);
    for (const [id, name] of this.names.entries()) {
      if (wanted.has(name)) this.counts.fill(0, id * COLUMNS, id * COLUMNS + UNTAKEN);
    }
  }

  /** Those of the policy in its order, then absent ones that have counted something. */
  list(): FilterCount[] {
    const ids = new Set(this.idsByRow);
    for (const id of this.names.keys()) if (this.counts[id * COLUMNS + PACKETS] > 0) ids.add(id);
    return [...ids].map((id) => {
      const at = id * COLUMNS;
      return {
        name: this.names[id],
        matches: this.counts[at + MATCHES],
        packets: this.counts[at + PACKETS],
        bytes: this.counts[at + BYTES],
      };
    });
  }

  private admit(name: string): number {
    const id = this.freeIds.pop() ?? this.names.length;
    this.names[id] = name;
    this.idsByName.set(name, id);
    return id;
  }

  /** A tenth more than it must, so that not every commit has to sort them. */
  private forgetLongestAbsent(): void {
    const { counts } = this;
    const lastPolicyOf = (id: number): number => counts[id * COLUMNS + LAST_POLICY];
    const isIdle = (id: number): boolean => lastPolicyOf(id) < this.policies && counts[id * COLUMNS + SESSIONS] === 0;
    const latestFirst = [...this.idsByName.values()].filter(isIdle).sort((a, b) => lastPolicyOf(b) - lastPolicyOf(a));
    for (const id of latestFirst.slice(MOST_ABSENT * 0.9)) {
      this.idsByName.delete(this.names[id]);
      this.names[id] = REMOVED;
      counts.fill(0, id * COLUMNS, (id + 1) * COLUMNS);
      this.freeIds.push(id);
    }
  }
}

/** Some of the filters, chosen by name and asked for by number. It notices when a number passes to another name. */
export class FilterChoice {
  private readonly filters: FilterCounts;
  private readonly isWanted: (name: string) => boolean;
  private readonly names: string[] = [];
  private readonly answers: boolean[] = [];

  constructor(filters: FilterCounts, isWanted: (name: string) => boolean) {
    this.filters = filters;
    this.isWanted = isWanted;
  }

  has(id: number): boolean {
    const name = this.filters.nameOf(id);
    if (this.names[id] !== name) {
      this.names[id] = name;
      this.answers[id] = this.isWanted(name);
    }
    return this.answers[id];
  }
}
