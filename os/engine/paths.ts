/** Turns a decision into a session's path: the key that its replies will have, its outside port and its next hops. */

import { isShared, NO_ADDRESS, subnetHolding } from './addresses.ts';
import { NO_MATCH } from './classifier.ts';
import type { Context } from './context.ts';
import type { Decision } from './decision.ts';
import * as k from './key.ts';
import { FIRST_HIGH_PORT, NO_PORT, type PortPools } from './nat-ports.ts';
import type { Neighbours } from './neighbours.ts';
import { type NextHop, type NextHops, NO_MAC } from './next-hops.ts';
import { NO_SIDE } from './routes.ts';
import { isTunnel, LAN, SELF } from './rules.ts';
import * as row from './session-table.ts';
import type { Sessions } from './sessions.ts';
import { isClosed } from './timeouts.ts';
import { isFromCarrier } from './tunnels.ts';

const PORT_TRIES = 32;
const PATH_FLAGS = row.STEERED | row.TRANSLATED | row.BORROWS_ADDRESS | row.PINNED | row.BY_SUBNET | row.HAIRPIN;

function isNumbered(protocol: number): boolean {
  return k.hasPorts(protocol) || k.isIcmp(protocol);
}

export class Paths {
  /** Set by `findReplyKey`. */
  readonly replyKey: k.Key = k.newKey();
  private readonly scratch: k.Key = k.newKey();
  private readonly context: Context;
  private readonly decision: Decision;
  private readonly sessions: Sessions;
  private readonly hops: NextHops;
  private readonly neighbours: Neighbours;
  private readonly pools: PortPools;

  constructor(
    context: Context,
    decision: Decision,
    sessions: Sessions,
    hops: NextHops,
    neighbours: Neighbours,
    pools: PortPools,
  ) {
    this.context = context;
    this.decision = decision;
    this.sessions = sessions;
    this.hops = hops;
    this.neighbours = neighbours;
    this.pools = pools;
  }

  /** The next hop of the last decision, which must not be stealth. Nothing when the table of hops is full. */
  decidedHop(): NextHop | undefined {
    const { way, isLooped, isPinned, isOuter, delivered, portmap } = this.decision;
    const { gateway, bond, portmaps } = this.context.policy;
    if (way.exit === SELF) return isOuter ? this.hops.carrier : this.hops.self;
    if (isTunnel(way.exit)) return this.hops.tunnel(way.exit);
    if (isLooped) return this.hops.loop;
    const isDefault = way.nextHop === gateway?.address && way.exit === gateway.side;
    if (isDefault && bond.length > 0 && !isPinned) return this.hops.bond;
    if (portmap !== NO_MATCH && portmaps[portmap].newTarget !== undefined)
      this.neighbours.known.add(way.exit, way.nextHop);
    return this.neighbours.seek(way.exit, way.nextHop | 0, delivered[k.SOURCE]);
  }

  /** Finds a reply key for the last decision that no session has, `moving` aside. Returns whether there is one. */
  findReplyKey(key: k.Key, moving = row.NONE): boolean {
    const { decision, replyKey, context } = this;
    const canChoosePort = decision.isSteered && isNumbered(k.protocolOf(key));
    k.reverseKey(replyKey, decision.way.exit, decision.delivered);
    if (decision.way.exit === SELF) k.removeTags(replyKey);
    if (decision.newSource !== NO_ADDRESS) {
      replyKey[k.TARGET] = decision.newSource;
      if (canChoosePort) k.setTargetPort(replyKey, this.outsidePort(key));
    }
    for (let tries = 0; tries < PORT_TRIES; tries++) {
      if (this.claimReplyKey(moving)) return true;
      if (!canChoosePort) break;
      k.setTargetPort(replyKey, FIRST_HIGH_PORT + ((context.random() >>> 0) % (0x10000 - FIRST_HIGH_PORT)));
    }
    return false;
  }

  /** Gives a session, whose reply key is in place, the last decision's path. */
  assign(session: number, hop: NextHop | undefined): void {
    const { decision, sessions } = this;
    sessions.table.lower(session, PATH_FLAGS);
    sessions.setHop(session * 2, hop);
    if (decision.way.isBySubnet) sessions.table.raise(session, row.BY_SUBNET);
    if (decision.isSteered) {
      const flags = (decision.borrowsAddress ? row.BORROWS_ADDRESS : 0) | (decision.isPinned ? row.PINNED : 0);
      const isTranslated = this.changesEndpoints(session);
      sessions.table.raise(session, row.STEERED | flags | (isTranslated ? row.TRANSLATED : 0));
    }
    if (decision.isHairpin) sessions.table.raise(session, row.HAIRPIN);
    this.holdPorts(session);
    sessions.lanes.place(session);
  }

  /** Marks the outside port of a translated session as taken, and the port of a host whose address is shared. */
  holdPorts(session: number): void {
    const { table } = this.sessions;
    const { words } = table;
    const { policy } = this.context;
    const first = table.keyAt(session * 2);
    const reply = table.keyAt(session * 2 + 1);
    if (!k.isRoutable(words, first) || !isNumbered(k.protocolOf(words, first))) return;
    const source = k.sourceOf(words, first);
    const target = k.targetOf(words, first);
    if (k.targetOf(words, reply) !== source || (k.sideOf(words, first) === LAN && isShared(policy, source))) {
      this.sessions.holdPort(session * 2 + 1, source | 0, k.sourcePortOf(words, first));
    } else if (k.sourceOf(words, reply) === target && k.sideOf(words, reply) === LAN && isShared(policy, target)) {
      this.sessions.holdPort(session * 2, target | 0, k.targetPortOf(words, first));
    }
  }

  /** A flow's next hop, found when its first routed packet needs one. */
  hopOf(flow: number): NextHop | undefined {
    const known = this.sessions.hopOf(flow);
    if (known) return known;
    const hop = (flow & 1 ? this.wayBack(flow >>> 1) : undefined) ?? this.routeOnward(flow);
    this.sessions.setHop(flow, hop);
    return hop;
  }

  /** The next hop for a packet that must leave by one side. */
  hopBy(side: number, key: k.Key): NextHop | undefined {
    this.decision.routeBy(this.context.policy, key, side);
    return this.decision.way.exit === NO_SIDE ? undefined : this.decidedHop();
  }

  private changesEndpoints(session: number): boolean {
    const { table } = this.sessions;
    const { words } = table;
    const at = table.keyAt(session * 2);
    const { scratch } = this;
    table.readLeaving(scratch, session * 2);
    if (k.sideOf(words, at) === SELF || this.decision.way.exit === SELF) return false;
    const isSame = scratch[k.SOURCE] === words[at + k.SOURCE] && scratch[k.TARGET] === words[at + k.TARGET];
    return !isSame || scratch[k.PORTS] !== words[at + k.PORTS];
  }

  /** One inside address and port has one outside port, its own if that is free (RFC 4787 REQ-1). */
  private outsidePort(key: k.Key): number {
    const { newSource, borrowsAddress } = this.decision;
    const pool = this.pools.poolOf(newSource | 0, k.protocolOf(key));
    const source = key[k.SOURCE];
    const port = k.sourcePortOf(key);
    const mapped = pool.mappingOf(source, port);
    if (mapped !== NO_PORT) return mapped;
    if (!borrowsAddress && pool.isFree(port)) return port;
    const free = pool.pickFree(borrowsAddress ? FIRST_HIGH_PORT : port);
    if (free !== NO_PORT) return free;
    // Sharing a port, against REQ-3, is kinder than refusing: the far end still tells the sessions apart.
    this.context.counts['shared-ports']++;
    return Math.max(pool.hashOf(source, port), FIRST_HIGH_PORT);
  }

  /** A session gives way if it is closed, or borrows the address. Without ports, the last to be active has the key. */
  private claimReplyKey(moving: number): boolean {
    const { sessions } = this;
    const flow = sessions.find(this.replyKey);
    if (flow === row.NONE || flow >>> 1 === moving) return true;
    const flags = sessions.table.get(flow >>> 1, row.FLAGS);
    const givesWay = isClosed(flags) || (flags & row.BORROWS_ADDRESS) !== 0 || !isNumbered(k.protocolOf(this.replyKey));
    if (givesWay) sessions.end(flow >>> 1);
    return givesWay;
  }

  /** Replies leave by the way their session came in: where that is a known address, they follow its MAC. */
  private wayBack(session: number): NextHop | undefined {
    const { table } = this.sessions;
    const { hops, context } = this;
    const at = table.keyAt(session * 2);
    const side = k.sideOf(table.words, at);
    const source = k.sourceOf(table.words, at);
    const mac = table.arrivalMac(session);
    if (side === SELF) return isFromCarrier(table.words, at) ? hops.carrier : hops.self;
    if (isTunnel(side)) return hops.tunnel(side);
    if (mac === NO_MAC) return undefined;
    if (k.isTagged(table.words, at)) return hops.station(side, mac);

    const router = this.neighbours.routerWith(side, mac);
    const isOnLink = subnetHolding(context.policy, side, source) !== undefined;
    if (router && !isOnLink) {
      const isBonded = context.policy.bond.length > 0 && hops.bondMembers.includes(router);
      return isBonded && !table.has(session, row.TRANSLATED) ? hops.bond : router;
    }
    const mayLearn = isOnLink && !router && !hops.isCrowded(side);
    const neighbour = mayLearn ? hops.neighbour(side, source) : hops.findNeighbour(side, source);
    if (neighbour?.mac === NO_MAC && !router && neighbour.queue.length === 0) hops.setMac(neighbour, mac);
    return neighbour?.mac === mac ? neighbour : hops.station(side, mac);
  }

  private routeOnward(flow: number): NextHop | undefined {
    const { table } = this.sessions;
    const { words } = table;
    const opposite = table.keyAt(flow ^ 1);
    k.reverseKey(this.scratch, table.sideOf(flow), words, opposite);
    return this.hopBy(k.sideOf(words, opposite), this.scratch);
  }
}
