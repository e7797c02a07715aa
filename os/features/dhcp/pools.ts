/** What each served subnet has to give at this moment. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { type Range, type Side, type SubnetRule, WAN } from '../../engine/rules.ts';
import type { TimeProtocol } from '../../services/time/messages.ts';
import { type Ipv4, lastAddressOf, type Mac, networkOf } from '../../wire/address.ts';
import { dnsServer } from '../dns/declarations.ts';
import type { LiveState } from '../feature.ts';
import { defaultGateway } from '../routing/compile.ts';
import { subnet } from '../routing/declarations.ts';
import { mirroredLease, sideOf, subnetRule } from '../routing/subnets.ts';
import type { RunningContext } from '../running.ts';
import { SYSLOG_PORT, syslogServer } from '../syslog/declarations.ts';
import { domain } from '../system/declarations.ts';
import { timeServer } from '../time/declarations.ts';
import { exclude, isServed, serverSettings } from './declarations.ts';
import type { Leasing } from './leasing.ts';
import type { LeasedServices } from './terms.ts';

export interface Pool {
  readonly entry: Entry;
  /** The appliance's own, which also names the server. */
  readonly address: Ipv4;
  readonly bits: number;
  /** Only addresses that a host on the subnet can have. */
  readonly ranges: readonly Range<Ipv4>[];
  readonly reservations: ReadonlyMap<Mac, Ipv4>;
  readonly isRestricted: boolean;
  readonly isBackup: boolean;
  leaseMs(): number;
  /** What hosts are told besides. */
  readonly settings: LeasedServices & {
    readonly gateway?: Ipv4;
    readonly bootServer?: Ipv4;
    readonly bootFile?: string;
  };
}

/** All that one side's server needs to know. */
export interface Plan {
  readonly pools: readonly Pool[];
  /** The names of restricted mirrors that have nothing to give yet. Their hosts wait, and get no other address. */
  readonly awaited: readonly string[];
  /** Every subnet of the side, served or not. */
  readonly networks: readonly Range<Ipv4>[];
  /** Reservations, and the addresses of the appliance and its gateway: what no range gives out. */
  readonly withheld: ReadonlySet<Ipv4>;
}

/** Of a lease that is cut short because its subnet may go. */
const SHORTEST_LEASE_MS = 60_000;

export function networkRange({ address, bits }: { readonly address: Ipv4; readonly bits: number }): Range<Ipv4> {
  return [networkOf(address, bits), lastAddressOf(address, bits)];
}

export function isWithin(address: Ipv4, ranges: readonly Range<Ipv4>[]): boolean {
  return ranges.some(([first, last]) => address >= first && address <= last);
}

function rangesOf(entry: Entry, network: { readonly address: Ipv4; readonly bits: number }): Range<Ipv4>[] {
  const [lowest, highest] = networkRange(network);
  const margin = network.bits > 30 ? 0 : 1;
  return entry
    .get(serverSettings.range)
    .map(({ first, last }) => [Math.max(first, lowest + margin), Math.min(last, highest - margin)]);
}

export class Planner {
  readonly #configuration: Configuration;
  readonly #live: LiveState;
  readonly #leasing: Leasing;
  readonly #context: RunningContext;
  readonly #leased: LeasedServices;

  constructor(context: RunningContext, leasing: Leasing) {
    this.#configuration = context.configuration();
    this.#live = context.live();
    this.#leasing = leasing;
    this.#context = context;
    this.#leased = leasing.leasedServices();
  }

  planOf(side: Side): Plan {
    const entries = this.#configuration.all(subnet).filter((entry) => sideOf(entry) === side);
    const ruleOf = (entry: Entry) => subnetRule(entry, this.#configuration, this.#live);
    const serves = (entry: Entry) => isServed(entry) && this.#live.inProfile(entry);
    const all = entries.flatMap((entry) => {
      const rule = ruleOf(entry);
      return rule ? [{ entry, rule }] : [];
    });
    const served = all.filter(({ entry }) => serves(entry));
    const awaited = entries.filter((entry) => serves(entry) && entry.get(serverSettings.restrict) && !ruleOf(entry));
    const reserved = all.flatMap(({ entry }) => entry.get(serverSettings.reserve).map(({ address }) => address));
    const gateway = defaultGateway(this.#configuration, this.#live);
    return {
      pools: served.map(({ entry, rule }) => ({
        entry,
        address: rule.address,
        bits: rule.bits,
        ranges: rule.mirrorHost === undefined ? rangesOf(entry, rule) : [[rule.mirrorHost, rule.mirrorHost]],
        reservations: new Map(entry.get(serverSettings.reserve).map(({ mac, address }) => [mac, address])),
        isRestricted: entry.get(serverSettings.restrict),
        isBackup: entry.get(serverSettings.backup),
        leaseMs: () => this.#leaseMs(entry, rule),
        settings: this.#settingsOf(entry, side, rule.address),
      })),
      awaited: awaited.map(({ name }) => name),
      networks: all.map(({ rule }) => networkRange(rule)),
      withheld: new Set([...reserved, ...all.map(({ rule }) => rule.address), ...(gateway ? [gateway.address] : [])]),
    };
  }

  /** The host should not count on the address for longer than the appliance can. */
  #leaseMs(entry: Entry, rule: SubnetRule): number {
    const sureMs = Math.min(this.#mirroredMs(entry, rule), this.#untilUndoneMs(rule));
    return Math.min(entry.get(serverSettings.lease), Math.max(sureMs, SHORTEST_LEASE_MS));
  }

  #mirroredMs(entry: Entry, { mirrorHost }: SubnetRule): number {
    if (mirrorHost === undefined) return Number.POSITIVE_INFINITY;
    const source = mirroredLease(entry, this.#configuration, this.#live)?.subnet;
    return ((source && this.#leasing.statusOf(source).terms?.endsAt) ?? 0) - this.#context.clock.uptime();
  }

  /** A subnet that is only on trial goes with it, and would leave its hosts with addresses that lead nowhere. */
  #untilUndoneMs({ side, address, bits }: SubnetRule): number {
    const trial = this.#context.trial();
    const stays = trial?.undoTo.all(subnet).some((other) => {
      const rule = subnetRule(other, trial.undoTo, this.#live);
      return rule?.side === side && rule.address === address && rule.bits === bits;
    });
    return !trial || stays ? Number.POSITIVE_INFINITY : trial.undoInMs;
  }

  /** Configured servers take the place of leased ones. DHCP cannot tell of a port. */
  #servers(): Pick<LeasedServices, 'ntpServers' | 'timeServers' | 'logServers'> {
    const addressesOf = (host: string) => this.#live.addressesOf?.(host) ?? [];
    const [time, syslog] = [this.#configuration.get(timeServer), this.#configuration.get(syslogServer)];
    const speaking = (protocol: TimeProtocol) =>
      (time?.protocol ?? 'ntp') === protocol ? time?.hosts.flatMap(addressesOf) : time && [];
    const logServers = syslog && ((syslog.port ?? SYSLOG_PORT) === SYSLOG_PORT ? addressesOf(syslog.host) : []);
    return {
      ntpServers: speaking('ntp') ?? this.#leased.ntpServers,
      timeServers: speaking('rfc868') ?? this.#leased.timeServers,
      logServers: logServers ?? this.#leased.logServers,
    };
  }

  #settingsOf(entry: Entry, side: Side, own: Ipv4): Pool['settings'] {
    const leased = this.#leased;
    const excluded = entry.get(exclude);
    const unless = <T>(item: (typeof excluded)[number], value: T) => (excluded.includes(item) ? undefined : value);
    // The relay does not answer the WAN.
    const usualDns = side === WAN ? (this.#configuration.get(dnsServer) ?? leased.dnsServers) : [own];
    const { ntpServers, timeServers, logServers } = this.#servers();
    return {
      gateway: unless('gateway', own),
      dnsServers: unless('dns', entry.get(serverSettings.dns) ?? usualDns) ?? [],
      domain: unless('domain', this.#configuration.get(domain) ?? leased.domain),
      ntpServers: unless('time', ntpServers) ?? [],
      timeServers: unless('time', timeServers) ?? [],
      logServers: unless('syslog', logServers) ?? [],
      bootServer: entry.get(serverSettings.bootServer),
      bootFile: entry.get(serverSettings.bootFile),
    };
  }
}
