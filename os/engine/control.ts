/** What the daemon may ask of the engine. Each request is a task, so that a long one never holds packets up. */

import { BROADCAST_MAC, type Ipv4, LAST_IPV4 } from '../wire/address.ts';
import { ethernetHeader, ipPacket, ipv4Bytes, udpSegment } from '../wire/compose.ts';
import { TYPE_IPV4, UDP } from '../wire/numbers.ts';
import { isOwn, isOwnOnLink } from './addresses.ts';
import { addCounters, listCounters, zeroCounts } from './counters.ts';
import { FilterChoice } from './filter-counts.ts';
import { HostWatch } from './host-traffic.ts';
import type { Intake } from './intake.ts';
import * as k from './key.ts';
import type { Parts } from './parts.ts';
import type { Policy } from './policy.ts';
import type { Control, Task } from './ports.ts';
import type { DhcpDatagram, Ping } from './reports.ts';
import { Rerouter } from './reroute.ts';
import { SELF } from './rules.ts';
import { SessionQuery } from './session-query.ts';
import { tracePacket } from './trace.ts';

/** Makes a task of work that is over in one step. */
function atOnce<Args extends unknown[], Result>(work: (...args: Args) => Result): (...args: Args) => Task<Result> {
  return function* (...args) {
    yield* [];
    return work(...args);
  };
}

function sendDhcp({ context, neighbours, paths }: Parts, datagram: DhcpDatagram): void {
  const { side, source, target, mac = target === LAST_IPV4 ? BROADCAST_MAC : undefined } = datagram;
  const segment = udpSegment(datagram.sourcePort, datagram.targetPort, datagram.payload);
  const header = ethernetHeader(mac ?? 0, context.ports[side].mac, TYPE_IPV4);
  const frame = Buffer.concat([header, ipPacket(ipv4Bytes(source), ipv4Bytes(target), segment)]);
  if (mac !== undefined) {
    context.send(side, frame);
    return;
  }
  const key = k.newKey();
  k.setIpv4Key(key, SELF, UDP, source, 0, target, 0);
  const hop = paths.hopBy(side, key);
  if (hop) neighbours.send(hop, frame);
  else context.drop('no-route');
}

function ping({ context }: Parts, intake: Intake, request: Ping): boolean {
  const { token, target, side, gateway } = request;
  const isOurs = isOwn(context.policy, SELF, target) || target === context.policy.stealth.lanAddress;
  if (side !== undefined || gateway !== undefined || !isOurs) return intake.ping(request);
  context.output.event({ kind: 'ping', token, outcome: 'reply', from: target });
  return true;
}

/** Brings the tables into line with the policy. `earlier` is absent at start. */
export function* followPolicy(parts: Parts, intake: Intake, earlier?: Policy): Task<void> {
  const { context, neighbours, pools, sessions } = parts;
  const { policy } = context;
  sessions.filters.follow(policy.filters);
  neighbours.followPolicy();
  intake.arp.announce(policy.subnets.filter(({ side, address }) => !earlier || !isOwnOnLink(earlier, side, address)));
  const query = new SessionQuery(parts);
  if (policy.layout !== earlier?.layout) {
    yield;
    const rerouter = new Rerouter(parts);
    yield* query.each((session) => rerouter.review(session, false));
  }
  pools.prune();
  if (policy.shapes) yield* query.each((session) => sessions.lanes.place(session));
}

/** `start` finishes the engine's set-up, if the first packet or tick has not. */
export function controlOf(parts: Parts, intake: Intake, start: () => void): Control<Policy> {
  const { context, macs, neighbours, sessions, whereabouts } = parts;
  const query = new SessionQuery(parts);
  const catchUp = (): Iterable<void> => context.observer?.refreshAll() ?? [];
  let lastWatch = 0;
  return {
    *apply(policy) {
      start();
      const earlier = context.policy;
      context.observer?.withdrawRefusals();
      context.policy = policy;
      context.followTunnels();
      yield* followPolicy(parts, intake, earlier);
    },
    *reroute() {
      const rerouter = new Rerouter(parts);
      yield* query.each((session) => rerouter.review(session, true));
    },
    sessions: (selector, limit, skip) => query.list(selector, limit, skip),
    refusedBy: (policy, selector, limit) => query.list({ ...selector, denied: true }, limit, 0, policy),
    largestSessions: (selector, limit) => query.largest(selector, limit),
    *clearSessions(selector) {
      // Clearing all must not cut off the login that asked for it.
      const sparesLogins = [selector.id, selector.filter, selector.host, selector.denied].every((field) => !field);
      let ended = 0;
      yield* query.matching(selector, (session) => {
        if (sparesLogins && query.isLogin(session)) return false;
        sessions.end(session);
        ended++;
        return true;
      });
      return ended;
    },
    *filterCounts() {
      yield* catchUp();
      return sessions.filters.list();
    },
    *takeFilterBytes() {
      yield* catchUp();
      return sessions.filters.takeBytes();
    },
    *watchHosts(side, amongFilters) {
      yield* catchUp();
      const among = amongFilters && new Set(amongFilters);
      const filters = new FilterChoice(sessions.filters, (name) => !among || among.has(name));
      sessions.hostWatches.set(++lastWatch, new HostWatch(sessions.table, side, filters));
      return lastWatch;
    },
    *busiestHosts(id, limit) {
      yield* catchUp();
      const watch = sessions.hostWatches.get(id);
      if (!watch) return [];
      sessions.hostWatches.delete(id);
      return yield* watch.busiest(limit, (session) => sessions.endIfIdle(session));
    },
    *clearCounters(amongFilters) {
      yield* catchUp();
      sessions.filters.clear(amongFilters);
      context.counts = zeroCounts();
    },
    addCounts: atOnce((counters, filters) => {
      addCounters(context.counts, counters);
      for (const count of filters) sessions.filters.add(count);
    }),
    admits: atOnce((policy, connection, newPort) => query.admits(policy, connection, newPort)),
    hasConnection: atOnce((connection) => query.hasConnection(connection)),
    trace: atOnce((packet, policy = context.policy) => tracePacket(policy, packet, parts)),
    status: atOnce(() => ({
      sessions: sessions.table.count,
      capacity: sessions.table.capacity,
      stealth: context.policy.bridges,
    })),
    counters: atOnce(() => {
      context.observer?.refreshDrops();
      return listCounters(context.counts);
    }),
    macs: atOnce(() => macs.list()),
    neighbours: atOnce(() => neighbours.list()),
    clearNeighbours: atOnce(() => {
      whereabouts.clear();
      neighbours.clear();
    }),
    sendDhcp: atOnce((datagram) => sendDhcp(parts, datagram)),
    ping: atOnce((request) => {
      start();
      return ping(parts, intake, request);
    }),
    probeAddress: atOnce((side: number, address: Ipv4) => intake.arp.sendProbe(side, address)),
  };
}
