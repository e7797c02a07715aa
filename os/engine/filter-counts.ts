import { hashText } from './hash.ts';
import type { Filters } from './policy.ts';
import type { FilterCount } from './reports.ts';

const COLUMNS = 4;
/** The column of bytes that the statistics have yet to take. */
const UNTAKEN = 3;
/** For a session taken over from a daemon whose filter this one does not have. */
const REMOVED = '(removed)';

/** Gives each filter's name a number that outlasts policies, for sessions to refer to, and counts by it. */
export class FilterCounts {
  private readonly names: string[] = [REMOVED];
  private readonly idsByName = new Map<string, number>();
  private idsByHash: Map<number, number> | undefined;
  private hasRemoved = false;
  private idsByRow = new Int32Array(0);
  /** Matches, packets, bytes and untaken bytes. */
  private counts = new Float64Array(0);

  follow({ names }: Filters): void {
    const ids = new Int32Array(names.length);
    for (const [row, name] of names.entries()) {
      ids[row] = this.idsByName.get(name) ?? this.names.push(name) - 1;
      this.idsByName.set(name, ids[row]);
    }
    // A filter that leaves with its profile keeps its counts for when it returns.
    const counts = new Float64Array(this.names.length * COLUMNS);
    counts.set(this.counts);
    this.counts = counts;
    this.idsByRow = ids;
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
    this.idsByHash ??= new Map(this.names.map((name, id) => [hashText(name), id]));
    const id = this.idsByHash.get(hash | 0);
    this.hasRemoved ||= id === undefined;
    return id ?? 0;
  }

  /** Whether every name that a session may have is one of these. */
  areAllAmong(names: readonly string[]): boolean {
    const among = new Set(names);
    return this.names.every((name) => among.has(name) || (name === REMOVED && !this.hasRemoved));
  }

  countMatch(id: number, matches = 1): void {
    this.counts[id * COLUMNS] += matches;
  }

  countTraffic(id: number, packets: number, bytes: number): void {
    this.counts[id * COLUMNS + 1] += packets;
    this.counts[id * COLUMNS + 2] += bytes;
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
    this.counts[id * COLUMNS] += matches;
    this.counts[id * COLUMNS + 1] += packets;
    this.counts[id * COLUMNS + 2] += bytes;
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
    for (const id of this.names.keys()) if (this.counts[id * COLUMNS + 1] > 0) ids.add(id);
    return [...ids].map((id) => {
      const at = id * COLUMNS;
      return {
        name: this.names[id],
        matches: this.counts[at],
        packets: this.counts[at + 1],
        bytes: this.counts[at + 2],
      };
    });
  }
}
