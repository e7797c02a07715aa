/** One packet, given as a frame to a second, empty engine. The running engine, `live`, is only read. */
import { Context } from './context.ts';
import { listCounters } from './counters.ts';
import { seededRandom } from './hash.ts';
import { Intake } from './intake.ts';
import * as k from './key.ts';
import { Parts } from './parts.ts';
import type { Policy } from './policy.ts';
import type { Output } from './ports.ts';
import type { Counter, TracedPacket } from './reports.ts';
import { INNER, LAN, SELF, WAN } from './rules.ts';
import { IMAGINED_PORTS } from './senders.ts';
import * as row from './session-table.ts';
import { frameFor } from './trace-frame.ts';

/** In a decision's fields, until it comes to them. */
export const NOT_REACHED = -2;
const CAPACITY = 16;
/** Longer than the search for a server on the LAN. */
const WAIT_MS = 1000;

/** The running engine's session for a key, unless it has timed out. */
export function sessionWith({ sessions: { table }, context }: Parts, key: k.Key): number {
  const flow = table.find(key);
  if (flow === row.NONE) return row.NONE;
  const session = flow >>> 1;
  return table.deadlines[session] > context.now || table.has(session, row.OFFERED) ? session : row.NONE;
}

export class Trial {
  readonly parts: Parts;
  isOwnDhcp = false;
  /** The engine has sent something back to the sender. */
  isAnswered = false;
  private readonly intake: Intake;

  private constructor(policy: Policy, from: number) {
    const random = seededRandom(1);
    const output: Output = {
      send: (side) => {
        this.isAnswered ||= side === from;
      },
      event: ({ kind }) => {
        this.isOwnDhcp ||= kind === 'dhcp';
      },
    };
    const options = { capacity: CAPACITY, ports: IMAGINED_PORTS, output, random };
    this.parts = new Parts(new Context(options, policy, WAIT_MS), CAPACITY);
    this.intake = new Intake(this.parts);
    this.parts.sessions.filters.follow(policy.filters);
    this.parts.neighbours.followPolicy();
    this.isAnswered = false;
  }

  /** `key` is the packet's. If its replies would have a live session's key, it is tried again beside that session. */
  static of(policy: Policy, packet: TracedPacket, key: k.Key, live?: Parts): Trial {
    const alone = new Trial(policy, packet.from);
    alone.run(packet, live);
    const rival = live && alone.hasSession ? sessionWith(live, alone.parts.paths.replyKey) : row.NONE;
    if (!live || rival === row.NONE || rival === sessionWith(live, key)) return alone;
    const beside = new Trial(policy, packet.from);
    beside.copySession(live.sessions.table, rival);
    beside.run(packet, live);
    return beside;
  }

  get hasSession(): boolean {
    return this.parts.context.counts['sessions-opened'] > 0;
  }

  /** No neighbour answers here, which says nothing of the real ones. */
  get drop(): Counter | undefined {
    const counters = listCounters(this.parts.context.counts);
    return counters.find(({ name, isDrop, packets }) => isDrop && packets > 0 && name !== 'no-neighbour');
  }

  private copySession(table: row.SessionTable, session: number): void {
    const { sessions } = this.parts;
    const keyOf = (flow: number): k.Key => table.words.subarray(table.keyAt(flow));
    const copy = sessions.add(keyOf(session * 2), keyOf(session * 2 + 1));
    sessions.table.set(copy, row.FLAGS, table.get(session, row.FLAGS));
    sessions.renew(copy, WAIT_MS);
  }

  private run(packet: TracedPacket, live: Parts | undefined): void {
    const { context, decision, pools, whereabouts } = this.parts;
    if (live && typeof packet.source === 'number') {
      whereabouts.copyFrom(live.whereabouts);
      const source = packet.from === SELF ? INNER.origin : packet.source;
      pools.copyFrom(live.pools, packet.protocol, source, packet.sourcePort, packet.targetPort);
    }
    decision.filter = decision.way.exit = NOT_REACHED;
    const frame = frameFor(context.policy, packet);
    this.intake.receive(packet.from, frame, 0, frame.length);
    if (packet.from === SELF) this.endLanSearch();
    if (decision.isLooped && context.loopback.length > 0) this.followLoop(live);
  }

  /** With what the running engine last found, or else as if no host on the LAN had answered. */
  private endLanSearch(): void {
    const { arrival, context, lanSearch, whereabouts } = this.parts;
    const target = k.targetOf(arrival.key);
    if (whereabouts.sideOf(target) === LAN) lanSearch.heard(target);
    context.now += WAIT_MS;
    lanSearch.expire();
    this.intake.drainLanSearch();
  }

  /** A packet for an inside host's outside port comes round again, and must then belong to a session. */
  private followLoop(live: Parts | undefined): void {
    const key = k.newKey();
    k.reverseKey(key, WAN, this.parts.paths.replyKey);
    if (!live || sessionWith(live, key) === row.NONE) this.parts.context.drop('untranslatable');
  }
}
