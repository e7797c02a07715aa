/** The daemon's end of the DNS relay: it tells the service what to do, and resolves names for other features. */
import type { Entry } from '../../config/entry.ts';
import { LAN, type Range } from '../../engine/rules.ts';
import type { LocalName, RelaySettings } from '../../services/dns/settings.ts';
import type { ServiceSettings } from '../../services/service.ts';
import { type Ipv4, LAST_IPV4, PRIVATE_NETWORKS, parseIpv4 } from '../../wire/address.ts';
import type { Cancel } from '../clock.ts';
import { CommandFailure } from '../command.ts';
import { isServed } from '../dhcp/declarations.ts';
import { leasing } from '../dhcp/leasing.ts';
import { isWithin, networkRange } from '../dhcp/pools.ts';
import { serving } from '../dhcp/serving.ts';
import { defaultGateway } from '../routing/compile.ts';
import { subnet } from '../routing/declarations.ts';
import { sideOf } from '../routing/subnets.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { dnsServer, forwardPrivate } from './declarations.ts';
import { lanSubnets, localNames } from './names.ts';

/** Leases that come together reach the relay together. */
const GATHER_MS = 200;

/** RFC 1918's networks, and the two small ones in which a PC reaches the stealth address. */
const INSIDE_NETWORKS: readonly Range<Ipv4>[] = [
  ...PRIVATE_NETWORKS,
  networkRange({ address: 0xa9fe0000, bits: 16 }),
  networkRange({ address: 0xc0000200, bits: 24 }),
];

export interface Servers {
  readonly addresses: readonly Ipv4[];
  readonly source: 'configured' | 'leased';
  /** The entries that they come from. */
  readonly entries: readonly Entry[];
}

function isAddress(value: unknown): value is Ipv4 {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= LAST_IPV4;
}

export class Relaying implements Running {
  readonly #context: RunningContext;
  #cancelUpdate?: Cancel;
  #updateAt = Number.POSITIVE_INFINITY;

  constructor(context: RunningContext) {
    this.#context = context;
  }

  start(): void {
    this.#context.running(serving).watch(() => this.#updateWithin(GATHER_MS));
    this.#updateWithin(0);
  }

  configurationChanged(): void {
    this.#followExpiry();
  }

  liveChanged(): void {
    this.#followExpiry();
  }

  services(): ServiceSettings {
    return { dns: this.settings() };
  }

  /** Nothing while the relay has nothing to do, and so is not loaded. */
  settings(): RelaySettings | undefined {
    const [configuration, live] = [this.#context.configuration(), this.#context.live()];
    const { addresses: servers } = this.servers();
    const servesLan = configuration.all(subnet).some((entry) => isServed(entry) && sideOf(entry) === LAN);
    if (servers.length === 0 && !servesLan) return undefined;
    const leadsOutside = defaultGateway(configuration, live)?.side === LAN;
    const inside = [...INSIDE_NETWORKS, ...lanSubnets(configuration, live).map(networkRange)];
    const keepsPrivateNames = !configuration.get(forwardPrivate) && !servers.some((server) => isWithin(server, inside));
    return { servers, names: this.#names(), keepsPrivateNames, onlyFrom: leadsOutside ? inside : undefined };
  }

  servers(): Servers {
    const configuration = this.#context.configuration();
    const configured = configuration.get(dnsServer);
    if (configured) return { addresses: configured, source: 'configured', entries: [configuration.only(dnsServer)] };
    const { dnsServers, subnets } = this.#context.running(leasing).leasedServices();
    return { addresses: dnsServers, source: 'leased', entries: subnets };
  }

  /**
   * The addresses of a host, given by name or by address: never none. Rejects with a CommandFailure that says why.
   *
   *   const [target] = await appliance.running(relaying).resolve('www.example.com');
   */
  async resolve(host: string): Promise<Ipv4[]> {
    const name = host.toLowerCase().replace(/\.$/, '');
    const known = parseIpv4(host) ?? this.#names().find(([local]) => local.toLowerCase() === name)?.[1];
    if (known !== undefined) return [known];
    if (this.servers().addresses.length === 0) {
      throw new CommandFailure(`There is no DNS server to ask for ${host}. Set a "dns server", or give an address.`);
    }
    const addresses = await this.call('dns.resolve', name);
    if (!Array.isArray(addresses) || !addresses.every(isAddress)) {
      throw new CommandFailure(`No DNS server gave an answer for ${host}. "show dns" lists those that were asked.`);
    }
    if (addresses.length === 0) throw new CommandFailure(`The name ${host} has no IPv4 address.`);
    return addresses;
  }

  /** The answer must be checked. Rejects with a CommandFailure. */
  call(name: 'dns.resolve' | 'dns.status' | 'dns.clear', argument?: string): Promise<unknown> {
    return this.#context.services.call(name, argument).catch(() => {
      throw new CommandFailure('The DNS relay is starting. Try again in a moment.');
    });
  }

  #names(): LocalName[] {
    const context = this.#context;
    return localNames(context.configuration(), context.live(), context.running(serving).activeLeases(LAN));
  }

  /** A name goes when its lease runs out. */
  #followExpiry(): void {
    const leases = this.#context.running(serving).activeLeases(LAN);
    const firstEnd = leases.reduce((first, { endsAt }) => Math.min(first, endsAt), Number.POSITIVE_INFINITY);
    const wait = firstEnd - this.#context.clock.uptime();
    if (leases.length > 0) this.#updateWithin(Math.max(wait, GATHER_MS));
  }

  #updateWithin(ms: number): void {
    const { clock, services } = this.#context;
    if (this.#updateAt <= clock.uptime() + ms) return;
    this.#cancelUpdate?.();
    this.#updateAt = clock.uptime() + ms;
    this.#cancelUpdate = clock.after(ms, () => {
      this.#updateAt = Number.POSITIVE_INFINITY;
      services.update();
      this.#followExpiry();
    });
  }
}

export const relaying = runningPart((context) => new Relaying(context));
