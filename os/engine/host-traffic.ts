/** Which hosts carry the most. Traffic is added up by host only while somebody is watching. */
import type { Ip } from '../wire/address.ts';
import * as k from './key.ts';
import type { HostTraffic } from './reports.ts';
import type { Side } from './rules.ts';
import { FILTER, type SessionTable } from './session-table.ts';

/** A flood from forged addresses must not fill the memory. */
const MOST_HOSTS = 65_536;

type Tally = { -readonly [Field in keyof HostTraffic]: HostTraffic[Field] };

export class HostWatch {
  private readonly table: SessionTable;
  private readonly side: Side;
  private readonly isWanted: (filter: number) => boolean;
  private readonly hosts = new Map<Ip, Tally>();

  constructor(table: SessionTable, side: Side, isWanted: (filter: number) => boolean) {
    this.table = table;
    this.side = side;
    this.isWanted = isWanted;
  }

  count(flow: number, bytes: number): void {
    const sender = this.tallyOf(flow);
    if (sender) sender.sentBytes += bytes;
    const receiver = this.tallyOf(flow ^ 1);
    if (receiver) receiver.receivedBytes += bytes;
  }

  /** For the hosts that have carried something. */
  countSession(session: number): void {
    for (let flow = session * 2; flow < session * 2 + 2; flow++) {
      const address = this.senderOf(flow);
      const tally = address === undefined ? undefined : this.hosts.get(address);
      if (tally) tally.sessions++;
    }
  }

  busiest(limit: number): HostTraffic[] {
    const bytesOf = (host: Tally) => host.sentBytes + host.receivedBytes;
    return [...this.hosts.values()].sort((a, b) => bytesOf(b) - bytesOf(a)).slice(0, limit);
  }

  /** Keys hold addresses as they arrive, so a host behind NAT is known by its own. */
  private senderOf(flow: number): Ip | undefined {
    const { table } = this;
    const at = table.keyAt(flow);
    if (k.sideOf(table.words, at) !== this.side || !this.isWanted(table.get(flow >>> 1, FILTER))) return undefined;
    return k.isIpv6(table.words, at) ? k.endpointsOf(table.words, at).source : k.sourceOf(table.words, at);
  }

  private tallyOf(flow: number): Tally | undefined {
    const address = this.senderOf(flow);
    if (address === undefined) return undefined;
    if (!this.hosts.has(address) && this.hosts.size < MOST_HOSTS) {
      this.hosts.set(address, { address, sentBytes: 0, receivedBytes: 0, sessions: 0 });
    }
    return this.hosts.get(address);
  }
}
