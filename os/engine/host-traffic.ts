/** Which hosts carry the most. Traffic is added up by host only while somebody is watching. */
import type { FilterChoice } from './filter-counts.ts';
import * as k from './key.ts';
import type { Task } from './ports.ts';
import type { HostTraffic } from './reports.ts';
import type { Side } from './rules.ts';
import { FILTER, type SessionTable } from './session-table.ts';

/** A flood from forged addresses must not fill the memory. */
const MOST_HOSTS = 65_536;
const ROWS_PER_STEP = 8192;

type Tally = { -readonly [Field in keyof HostTraffic]: HostTraffic[Field] };

/** An IPv4 address as a signed word, which a map takes without allocating, or an IPv6 address. */
type HostKey = number | bigint;

export class HostWatch {
  private readonly table: SessionTable;
  private readonly side: Side;
  private readonly filters: FilterChoice;
  private hosts = new Map<HostKey, Tally>();

  constructor(table: SessionTable, side: Side, filters: FilterChoice) {
    this.table = table;
    this.side = side;
    this.filters = filters;
  }

  count(flow: number, bytes: number): void {
    const sender = this.tallyOf(flow);
    if (sender) sender.sentBytes += bytes;
    const receiver = this.tallyOf(flow ^ 1);
    if (receiver) receiver.receivedBytes += bytes;
  }

  /** Ends the watch, and counts the sessions of the busiest. */
  *busiest(limit: number, isOver: (session: number) => boolean): Task<HostTraffic[]> {
    const bytesOf = (host: Tally) => host.sentBytes + host.receivedBytes;
    this.hosts = new Map([...this.hosts].sort(([, a], [, b]) => bytesOf(b) - bytesOf(a)).slice(0, limit));
    for (let start = 0; start < this.table.extent && this.hosts.size > 0; start += ROWS_PER_STEP) {
      this.countSessions(start, Math.min(start + ROWS_PER_STEP, this.table.extent), isOver);
      yield;
    }
    return [...this.hosts.values()];
  }

  private countSessions(start: number, end: number, isOver: (session: number) => boolean): void {
    for (let flow = start * 2; flow < end * 2; flow++) {
      const sender = this.table.isLive(flow >>> 1) ? this.senderOf(flow) : undefined;
      const tally = sender === undefined ? undefined : this.hosts.get(sender);
      if (tally && !isOver(flow >>> 1)) tally.sessions++;
    }
  }

  /** Keys hold addresses as they arrive, so a host behind NAT is known by its own. */
  private senderOf(flow: number): HostKey | undefined {
    const { table } = this;
    const at = table.keyAt(flow);
    if (k.sideOf(table.words, at) !== this.side || !this.filters.has(table.get(flow >>> 1, FILTER))) return undefined;
    return k.isIpv6(table.words, at) ? k.endpointsOf(table.words, at).source : table.words[at + k.SOURCE];
  }

  private tallyOf(flow: number): Tally | undefined {
    const sender = this.senderOf(flow);
    if (sender === undefined) return undefined;
    const known = this.hosts.get(sender);
    if (known || this.hosts.size >= MOST_HOSTS) return known;
    const address = typeof sender === 'number' ? sender >>> 0 : sender;
    const tally = { address, sentBytes: 0, receivedBytes: 0, sessions: 0 };
    this.hosts.set(sender, tally);
    return tally;
  }
}
