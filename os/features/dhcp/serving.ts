/** Runs the DHCP server of each side, and keeps their leases. */
import type { Entry } from '../../config/entry.ts';
import { LAN, type Side, WAN } from '../../engine/rules.ts';
import type { Ipv4, Mac } from '../../wire/address.ts';
import { DHCP_SERVER_PORT } from '../../wire/numbers.ts';
import type { DataplaneEvent } from '../dataplane.ts';
import { subnet } from '../routing/declarations.ts';
import { subnetRule } from '../routing/subnets.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { isServed, serverSettings } from './declarations.ts';
import { LEASES_FORMAT, LeaseFile } from './lease-file.ts';
import type { Lease } from './lease-table.ts';
import { leasing } from './leasing.ts';
import { isWithin, networkRange, Planner } from './pools.ts';
import { Server, type ServerHost } from './server.ts';

/** What is known of one address of a served subnet. */
export interface Allocation {
  readonly subnet: Entry;
  readonly side: Side;
  readonly address: Ipv4;
  readonly isReserved: boolean;
  readonly state: 'active' | 'expired' | 'conflict' | 'unused';
  readonly mac?: Mac;
  readonly lease?: Lease;
}

export class Serving implements Running {
  readonly #context: RunningContext;
  readonly #file: LeaseFile;
  readonly #servers = new Map<Side, Server>();
  readonly #watchers: (() => void)[] = [];

  constructor(context: RunningContext) {
    this.#context = context;
    const leases = () => [...this.#servers].map(([side, server]) => [side, server.leases.all()] as const);
    this.#file = new LeaseFile(context.stateFile(LEASES_FORMAT), context.clock, leases);
    const stored = this.#file.read();
    for (const side of [WAN, LAN]) {
      const server = new Server(this.#hostOf(side));
      for (const lease of stored[side]) server.leases.put(lease);
      this.#servers.set(side, server);
    }
  }

  start(): void {
    this.#plan();
  }

  configurationChanged(): void {
    this.#plan();
  }

  liveChanged(): void {
    this.#plan();
  }

  event(event: DataplaneEvent): void {
    if (event.kind === 'dhcp' && event.datagram.targetPort === DHCP_SERVER_PORT) {
      this.#servers.get(event.datagram.side)?.receive(event.datagram);
    } else if (event.kind === 'address-in-use') {
      this.#servers.get(event.side)?.addressInUse(event.address, event.mac);
    }
  }

  /** The clock may have been set since the last write. */
  async stop(): Promise<void> {
    if ([...this.#servers.values()].some(({ leases }) => leases.all().length > 0)) await this.#file.save();
  }

  /** Calls `watcher` whenever a lease is given, given back or cleared. */
  watch(watcher: () => void): void {
    this.#watchers.push(watcher);
  }

  /** The leases that still run on a side's served subnets, in the order in which they were last given. */
  activeLeases(side: Side): Lease[] {
    const server = this.#servers.get(side);
    const networks = server?.allocator.plan.pools.map(networkRange) ?? [];
    const now = this.#context.clock.uptime();
    return server?.leases.all().filter(({ address, endsAt }) => endsAt > now && isWithin(address, networks)) ?? [];
  }

  /** By address. The leases of a subnet that is gone are kept in case it comes back, and not listed. */
  allocations(): Allocation[] {
    return [...this.#servers].flatMap(([side, server]) => this.#allocationsOn(side, server));
  }

  async forget({ side, address }: Allocation): Promise<void> {
    this.#servers.get(side)?.allocator.forget(address);
    await this.#save();
  }

  #allocationsOn(side: Side, { leases, allocator }: Server): Allocation[] {
    const [configuration, live] = [this.#context.configuration(), this.#context.live()];
    const served = configuration.all(subnet).flatMap((entry) => {
      const rule = isServed(entry) ? subnetRule(entry, configuration, live) : undefined;
      if (rule?.side !== side) return [];
      const ranges = entry.get(serverSettings.range).map(({ first, last }) => [first, last] as const);
      const network = networkRange(rule.mirrorHost === undefined ? rule : { address: rule.mirrorHost, bits: 32 });
      return [{ entry, ranges, network }];
    });
    const reservations = new Map(
      served.flatMap(({ entry }) =>
        entry.get(serverSettings.reserve).map(({ address, mac }) => [address, { entry, mac }]),
      ),
    );
    const conflicts = new Map(allocator.conflicts());
    const addresses = new Set([
      ...leases.all().map(({ address }) => address),
      ...reservations.keys(),
      ...conflicts.keys(),
    ]);
    return [...addresses]
      .sort((a, b) => a - b)
      .flatMap((address): Allocation[] => {
        const [lease, conflict, reservation] = [leases.at(address), conflicts.get(address), reservations.get(address)];
        const owner =
          reservation ??
          served.find(({ ranges, network }) => isWithin(address, ranges) && isWithin(address, [network])) ??
          served.find(({ network }) => isWithin(address, [network]));
        if (!owner) return [];
        const common = { subnet: owner.entry, side, address, isReserved: reservation !== undefined };
        if (allocator.holderOf(address)) return [{ ...common, state: 'active', mac: lease?.mac, lease }];
        if (conflict) return [{ ...common, state: 'conflict', mac: conflict.mac }];
        return [{ ...common, state: lease ? 'expired' : 'unused', mac: lease?.mac ?? reservation?.mac, lease }];
      });
  }

  #plan(): void {
    const planner = new Planner(this.#context, this.#context.running(leasing));
    for (const [side, { allocator }] of this.#servers) allocator.follow(planner.planOf(side));
  }

  #save(then?: () => void): Promise<void> {
    for (const watcher of this.#watchers) watcher();
    return this.#file.save(then);
  }

  #hostOf(side: Side): ServerHost {
    const context = this.#context;
    return {
      clock: context.clock,
      send: (datagram) => void context.dataplane.sendDhcp(datagram),
      probe: (address) => void context.dataplane.probeAddress(side, address),
      save: (then) => void this.#save(then),
      log(kind, text, pools) {
        const about = pools.map(({ entry }) => entry);
        context.log.write(kind, `${about.map(({ title }) => title).join(', ')}: ${text}`, { area: 'dhcp', about });
      },
    };
  }
}

export const serving = runningPart((context) => new Serving(context));
