/** Which lane each session is in, and the mark by which its packets find that lane's queue. */
import { ACK, FIN, RST, SYN, TCP } from '../wire/numbers.ts';
import type { Packet } from '../wire/packet.ts';
import * as c from './classifier.ts';
import { buildClassifier } from './classifier-build.ts';
import type { Context } from './context.ts';
import * as k from './key.ts';
import { dataMarkOf, FAST_ACK, type LaneRules, NO_LANE, tagOf } from './lane-rules.ts';
import { fillProbe } from './probe.ts';
import { SELF, WAN } from './rules.ts';
import * as row from './session-table.ts';
import { isFromCarrier } from './tunnels.ts';

export interface Shapes {
  readonly classifier: c.Classifier;
  /** By shape: its name, its lane's tag, and whether it names `self` as a side. */
  readonly names: readonly (string | undefined)[];
  readonly tags: Uint16Array;
  readonly namesSelf: Uint8Array;
  readonly masterTag: number;
}

export function compileShapes({ master, shapes }: LaneRules): Shapes {
  return {
    classifier: buildClassifier(shapes.map(({ match }) => match)),
    names: shapes.map(({ name }) => name),
    tags: Uint16Array.from(shapes, ({ lane }) => tagOf(lane)),
    namesSelf: Uint8Array.from(shapes, ({ match: { from = [], to = [] } }) => Number([...from, ...to].includes(SELF))),
    masterTag: tagOf(master),
  };
}

function isOwnTraffic(probe: c.Probe): boolean {
  return probe[c.FROM] === SELF || probe[c.TO] === SELF;
}

export function findShape(shapes: Shapes, probe: c.Probe, isIpv6: boolean): number {
  const blocks = isIpv6 ? shapes.classifier.v6 : shapes.classifier.v4;
  const isOwn = isOwnTraffic(probe);
  let shape = c.classify(blocks, probe, 0);
  while (isOwn && shape !== c.NO_MATCH && !shapes.namesSelf[shape]) shape = c.classify(blocks, probe, shape + 1);
  return shape;
}

/** The appliance's own traffic is in no lane, not even the master, unless a shape asks for it by name. */
export function findLane(shapes: Shapes, probe: c.Probe, isIpv6: boolean): number {
  const shape = findShape(shapes, probe, isIpv6);
  if (shape !== c.NO_MATCH) return shapes.tags[shape];
  return isOwnTraffic(probe) ? NO_LANE : shapes.masterTag;
}

/** drivers/bpf/flow-cache.c does the same. A FIN or reset must not pass the data that it follows. */
export function markOf(tag: number, packet: Packet): number {
  if ((tag & FAST_ACK) === 0) return tag;
  const isAck = packet.protocol === TCP && (packet.tcpFlags & (ACK | SYN | FIN | RST)) === ACK;
  return isAck && packet.payload === packet.packetEnd ? tag : dataMarkOf(tag);
}

export class SessionLanes {
  private readonly context: Context;
  private readonly table: row.SessionTable;
  /** By session. Untouched, and so without memory, while there are no lanes. */
  private readonly tags: Uint16Array;
  private readonly probe: c.Probe = new Uint32Array(c.PROBE_WORDS);
  private readonly key: k.Key = k.newKey();

  constructor(context: Context, table: row.SessionTable) {
    this.context = context;
    this.table = table;
    this.tags = new Uint16Array(table.capacity);
  }

  tagOf(session: number): number {
    return this.context.policy.shapes ? this.tags[session] : NO_LANE;
  }

  /** Puts the session in the lane that today's shapes give it, in the flow cache too. */
  place(session: number): void {
    const { policy, observer } = this.context;
    if (!policy.shapes) return;
    this.recallFirstPacket(session);
    const tag = this.isExempt(session) ? NO_LANE : findLane(policy.shapes, this.probe, k.isIpv6(this.key));
    this.tags[session] = tag;
    if (this.table.has(session, row.OFFERED)) observer?.laneChanged(session, tag);
  }

  /** No shape can slow a login or a profile's ping. A tunnel's packets are shaped before they are wrapped. */
  private isExempt(session: number): boolean {
    const { probe, table } = this;
    const { words } = table;
    if (isFromCarrier(words, table.keyAt(session * 2)) || isFromCarrier(words, table.keyAt(session * 2 + 1)))
      return true;
    return table.has(session, row.PINNED) || (probe[c.TO] === SELF && probe[c.PROTOCOL] === TCP);
  }

  /** What the filters saw: the source as it arrived, and the target as it is delivered. */
  private recallFirstPacket(session: number): void {
    const { table, key, probe } = this;
    const { words } = table;
    const first = table.keyAt(session * 2);
    const reply = table.keyAt(session * 2 + 1);
    const from = k.sideOf(words, first);
    const to = k.sideOf(words, reply);
    k.copyKey(key, 0, words, first);
    k.setTargetPort(key, k.sourcePortOf(words, reply));
    if (to !== SELF) key[k.TARGET] = words[reply + k.SOURCE];
    if (from === SELF) key[k.SOURCE] = words[reply + k.TARGET];
    fillProbe(probe, key, table.get(session, row.FIRST_PACKET));
    probe[c.FROM] = table.has(session, row.HAIRPIN) ? WAN : from;
    probe[c.TO] = to;
  }
}
