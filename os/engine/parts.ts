import { Answers } from './answers.ts';
import { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import { Decision } from './decision.ts';
import { Dhcp } from './dhcp.ts';
import { Forwarder } from './forwarder.ts';
import { LanSearch } from './lan-search.ts';
import { MacTable } from './mac-table.ts';
import { PortPools } from './nat-ports.ts';
import { Neighbours } from './neighbours.ts';
import { NextHops } from './next-hops.ts';
import { Paths } from './paths.ts';
import { Pings } from './ping.ts';
import { Whereabouts } from './routes.ts';
import { Sessions } from './sessions.ts';

/** The engine's tables and tools, each built on those above it. The steps that a packet goes through share them. */
export class Parts {
  readonly context: Context;
  readonly arrival = new Arrival();
  readonly whereabouts = new Whereabouts();
  readonly macs: MacTable;
  readonly pools: PortPools;
  readonly hops: NextHops;
  readonly neighbours: Neighbours;
  readonly lanSearch: LanSearch;
  readonly answers: Answers;
  readonly pings: Pings;
  readonly dhcp: Dhcp;
  readonly decision: Decision;
  readonly sessions: Sessions;
  readonly paths: Paths;
  readonly forwarder: Forwarder;

  constructor(context: Context, capacity: number) {
    this.context = context;
    this.macs = new MacTable(context);
    this.pools = new PortPools(context.random);
    this.hops = new NextHops(context);
    this.neighbours = new Neighbours(context, this.hops);
    this.lanSearch = new LanSearch(context, this.neighbours, this.whereabouts);
    this.answers = new Answers(context);
    this.pings = new Pings(context);
    this.dhcp = new Dhcp(context);
    this.decision = new Decision(this.whereabouts, this.pools);
    this.sessions = new Sessions(context, capacity, this.hops, this.pools);
    this.paths = new Paths(context, this.decision, this.sessions, this.hops, this.neighbours, this.pools);
    this.forwarder = new Forwarder(context, this.macs, this.neighbours, this.answers, this.pings);
  }
}
