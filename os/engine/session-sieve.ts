/** Passes over the sessions that a selector leaves out. It reads as little of each row as it can, as there may be a million. */
import { FilterChoice, type FilterCounts } from './filter-counts.ts';
import * as k from './key.ts';
import type { SessionSelector } from './reports.ts';
import { FILTER, SERIAL, type SessionTable } from './session-table.ts';

const ANY = -1;

export class SessionSieve {
  private readonly table: SessionTable;
  private readonly id: number;
  private readonly protocol: number;
  private readonly port: number;
  private readonly address: Int32Array | undefined;
  private readonly filters: FilterChoice | undefined;

  constructor(table: SessionTable, filters: FilterCounts, selector: SessionSelector) {
    const { id = ANY, protocol = ANY, port = ANY, host, filter, amongFilters } = selector;
    const among = amongFilters && new Set(amongFilters);
    this.table = table;
    this.id = id;
    this.protocol = protocol;
    this.port = port;
    this.address = host === undefined ? undefined : k.addressWords(host);
    if (filter === undefined && !among) return;
    const isWanted = (name: string): boolean =>
      (filter === undefined || name.toLowerCase() === filter.toLowerCase()) && (!among || among.has(name));
    this.filters = new FilterChoice(filters, isWanted);
  }

  /** The first live row from `start` that is wanted, or else `end`. */
  next(start: number, end: number): number {
    const { table, id, protocol, port, address, filters } = this;
    const { words, deadlines } = table;
    for (let session = start; session < end; session++) {
      if (deadlines[session] === 0) continue;
      const first = table.keyAt(session * 2);
      const reply = first + k.KEY_WORDS;
      if (address && !k.hasAddress(words, first, address) && !k.hasAddress(words, reply, address)) continue;
      if (port !== ANY && !k.hasPort(words, first, port) && !k.hasPort(words, reply, port)) continue;
      if (protocol !== ANY && k.protocolOf(words, first) !== protocol) continue;
      if (id !== ANY && table.get(session, SERIAL) >>> 0 !== id) continue;
      if (!filters || filters.has(table.get(session, FILTER))) return session;
    }
    return end;
  }
}
