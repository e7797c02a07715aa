/** Finding the sessions that a user asks about. */
import type { Ipv4 } from '../wire/address.ts';
import { TCP } from '../wire/numbers.ts';
import { holds, isOwnOnLink, spans, subnetHolding } from './addresses.ts';
import { isForSelf } from './decision.ts';
import * as k from './key.ts';
import type { Parts } from './parts.ts';
import { allows, type Policy, type Subnet, SYN_ONLY } from './policy.ts';
import type { Task } from './ports.ts';
import type { Connection, SessionReport, SessionSelector } from './reports.ts';
import { INNER, rowOf, SELF, type Side } from './rules.ts';
import { reportSession } from './session-report.ts';
import { SessionSieve } from './session-sieve.ts';
import * as row from './session-table.ts';

/** A step looks at this many rows. Reporting or ending a session costs as much as `HEAVY` of them. */
const ROWS_PER_STEP = 1024;
const HEAVY = 16;
/** Rows that are only compared with a selector cost far less. */
const SIFTED_PER_STEP = 8192;

/** Some of the sessions that match, and how many do in all. */
type Listing = { total: number; sessions: SessionReport[] };

const addressOf = ({ address }: Subnet): Ipv4 => address;

/** Whether a host's ARP for a router on the other side gets there. The router is taken to be on the host's subnet. */
function arpCrosses({ bridges, stealth, subnets }: Policy, side: Side, host: Ipv4): boolean {
  const known = subnets.filter((subnet) => spans(subnet, host));
  const isKeptIn = known.some((subnet) => subnet.side === side && !subnet.stealth);
  return bridges && !isKeptIn && (stealth.unknownArp || known.length > 0);
}

export class SessionQuery {
  private readonly parts: Parts;
  private readonly key: k.Key = k.newKey();

  constructor(parts: Parts) {
    this.parts = parts;
  }

  /** Visits each live session, in steps, between which sessions may begin and end. `visit` says if it did heavy work. */
  *each(visit: (session: number) => unknown): Task<void> {
    const { sessions } = this.parts;
    for (let session = 0, work = 0; session < sessions.table.extent; session++) {
      work += sessions.table.isLive(session) && (sessions.endIfIdle(session) || visit(session)) ? HEAVY : 1;
      if (work < ROWS_PER_STEP) continue;
      work = 0;
      yield;
    }
  }

  /** As `each`, for those that the selector names. `denied` goes by the running policy, unless another is given. */
  *matching(selector: SessionSelector, visit: (session: number) => unknown, policy?: Policy): Task<void> {
    const { sessions } = this.parts;
    const { table } = sessions;
    const sieve = new SessionSieve(table, sessions.filters, selector);
    for (let start = 0; start < table.extent; yield) {
      start = this.sift(sieve, start, selector.denied ? (policy ?? this.parts.context.policy) : undefined, visit);
    }
  }

  /** In the table's order. When the selector leaves none out, the rest need not be counted. */
  *list(selector: SessionSelector, limit: number, skip = 0, policy?: Policy): Task<Listing> {
    const { table, filters } = this.parts.sessions;
    const { amongFilters, ...asked } = selector;
    const isWhole =
      Object.values(asked).every((field) => field === undefined) &&
      (!amongFilters || filters.areAllAmong(amongFilters));
    const sessions: SessionReport[] = [];
    let total = 0;
    const visit = (session: number) =>
      total++ >= skip && sessions.length < limit && sessions.push(this.report(session));
    for (const _ of this.matching(selector, visit, policy)) {
      if (isWhole && sessions.length === limit) return { total: table.count, sessions };
      yield;
    }
    return { total, sessions };
  }

  /** Those that have carried most, largest first. */
  *largest(selector: SessionSelector, limit: number): Task<Listing> {
    const { table } = this.parts.sessions;
    const leaders: { session: number; serial: number; bytes: number }[] = [];
    const rank = () => leaders.sort((a, b) => b.bytes - a.bytes).splice(limit);
    let [total, bar] = [0, -1];
    yield* this.matching(selector, (session) => {
      const bytes = table.bytes(session * 2) + table.bytes(session * 2 + 1);
      total++;
      if (bytes <= bar) return false;
      if (leaders.push({ session, serial: table.get(session, row.SERIAL), bytes }) > 2 * limit) bar = rank()[0].bytes;
      return true;
    });
    rank();
    const lasting = leaders.filter(
      ({ session, serial }) => table.isLive(session) && table.get(session, row.SERIAL) === serial,
    );
    return { total, sessions: lasting.map(({ session }) => this.report(session)) };
  }

  /** One step of `matching`. Returns the row at which the next begins. */
  private sift(
    sieve: SessionSieve,
    start: number,
    deniedBy: Policy | undefined,
    visit: (session: number) => unknown,
  ): number {
    const { sessions } = this.parts;
    const end = Math.min(start + SIFTED_PER_STEP, sessions.table.extent);
    let work = 0;
    for (let session = sieve.next(start, end); session < end; session = sieve.next(session + 1, end)) {
      if (deniedBy) work++;
      if (sessions.endIfIdle(session) || ((!deniedBy || this.isDenied(session, deniedBy)) && visit(session)))
        work += HEAVY;
      if (work >= ROWS_PER_STEP) return session + 1;
    }
    return end;
  }

  /** A TCP connection to the appliance. */
  isLogin(session: number): boolean {
    const { table } = this.parts.sessions;
    const reply = table.keyAt(session * 2 + 1);
    return k.sideOf(table.words, reply) === SELF && k.protocolOf(table.words, reply) === TCP;
  }

  hasConnection(connection: Connection): boolean {
    return this.sessionOf(connection) !== row.NONE;
  }

  /**
   * Whether `policy` would let the host of a connection reach the appliance again, at the address that it used. Only
   * its session knows which that was, so without one any address of the appliance will do. A host that would lose its
   * gateway can still reach the appliance's address on its own subnet.
   */
  admits(policy: Policy, connection: Connection, newPort: number): boolean {
    const { table } = this.parts.sessions;
    const { key } = this;
    const { side, source, sourcePort, port } = connection;
    const session = this.sessionOf(connection);
    const reachesAt = (target: Ipv4 | undefined): boolean => {
      if (target === undefined) return false;
      k.setIpv4Key(key, side, TCP, source, sourcePort, target, newPort);
      return this.reachesPort(policy, 0, true, newPort);
    };
    if (session === row.NONE) return [policy.stealth.lanAddress, ...policy.subnets.map(addressOf)].some(reachesAt);

    const isToOurMac = table.has(session, row.CAME_ROUTED);
    const target = k.targetOf(table.words, table.keyAt(session * 2));
    const keepsFirstHop = isToOurMac ? this.keepsGateway(policy, connection, target) : arpCrosses(policy, side, source);
    k.copyKey(key, 0, table.words, table.keyAt(session * 2));
    if (k.targetPortOf(key) === port) k.setTargetPort(key, newPort);
    if (!this.reachesPort(policy, table.get(session, row.FIRST_PACKET), isToOurMac, newPort)) return false;
    const ownSubnets = policy.subnets.filter((subnet) => subnet.side === side && holds(subnet, source));
    return keepsFirstHop || ownSubnets.map(addressOf).some(reachesAt);
  }

  /** Whether the address that a host, or the router before it, asks for in ARP on its way to `target` stays ours. */
  private keepsGateway(policy: Policy, { side, source, sourcePort, port }: Connection, target: Ipv4): boolean {
    const { context, decision } = this.parts;
    const present = context.policy;
    // The stealth address has no mask. A host that is this near is taken to be on its link.
    if (target === present.stealth.lanAddress && source >>> 8 === target >>> 8) return true;
    k.setIpv4Key(this.key, SELF, TCP, target, port, source, sourcePort);
    decision.routeBy(present, this.key, side);
    const neighbour = decision.way.exit === side ? decision.way.nextHop : source;
    const link = subnetHolding(present, side, source) ?? subnetHolding(present, side, neighbour);
    return !link || spans(link, target) || isOwnOnLink(policy, side, link.address);
  }

  private report(session: number): SessionReport {
    return reportSession(this.parts.sessions, session, this.parts.context.now);
  }

  /** One that the services opened themselves does not count, whatever address they gave it. */
  private sessionOf({ side, source, sourcePort, port }: Connection): number {
    k.setIpv4Key(this.key, SELF, TCP, INNER.firstListener + rowOf(side), port, source, sourcePort);
    const flow = this.parts.sessions.find(this.key);
    return flow === row.NONE || flow % 2 === 0 ? row.NONE : flow >>> 1;
  }

  private reachesPort(policy: Policy, detail: number, isToOurMac: boolean, port: number): boolean {
    const { way, delivered } = this.parts.decision;
    return this.isAllowed(policy, detail, isToOurMac) && way.exit === SELF && k.targetPortOf(delivered) === port;
  }

  /** Decides `key` as a first packet. */
  private isAllowed(policy: Policy, detail: number, isToOurMac: boolean): boolean {
    const { decision } = this.parts;
    if (!isToOurMac && !policy.bridges && !isForSelf(policy, this.key)) return false;
    if (decision.decide(policy, this.key, detail, isToOurMac)) return false;
    return allows(policy, decision.filter);
  }

  private isDenied(session: number, policy: Policy): boolean {
    const { decision, sessions } = this.parts;
    const { table } = sessions;
    if (table.has(session, row.PINNED)) return false;
    k.copyKey(this.key, 0, table.words, table.keyAt(session * 2));
    if (!this.isAllowed(policy, table.get(session, row.FIRST_PACKET), table.has(session, row.CAME_ROUTED))) return true;
    const wasPickedUp = k.protocolOf(this.key) === TCP && !table.has(session, row.OPENED_BY_SYN);
    return wasPickedUp && (policy.filters.options[decision.filter] & SYN_ONLY) !== 0;
  }
}
