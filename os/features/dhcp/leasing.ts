/** Runs a DHCP client on each side that has a subnet with `address dhcp`, and publishes what they hold. */
import { randomInt } from 'node:crypto';
import type { Entry } from '../../config/entry.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import { SIDE_NAMES, type Side } from '../../engine/rules.ts';
import { formatIpv4, networkOf } from '../../wire/address.ts';
import { DHCP_CLIENT_PORT, DHCP_SERVER_PORT } from '../../wire/numbers.ts';
import type { DataplaneEvent } from '../dataplane.ts';
import type { LiveState, SubnetLease } from '../feature.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased, sideOf } from '../routing/subnets.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { hostname } from '../system/declarations.ts';
import { Client, type ClientHost, type ClientState } from './client.ts';
import { clientSettings, exclude } from './declarations.ts';
import { readMessage, writeMessage } from './message.ts';
import {
  describeTerms,
  type LeasedServices,
  restoreTerms,
  type StoredTerms,
  TERMS_FORMAT,
  type Terms,
} from './terms.ts';

interface Tenant {
  /** The subnet that it asks for now. A lease belongs to the side, and so outlasts a rename. */
  entry: Entry;
  readonly client: Client;
}

export interface ClientStatus {
  readonly state: ClientState | 'out-of-profile';
  readonly terms?: Terms;
}

/** All but the times: what the rules and the services follow. */
function substanceOf(terms: Terms | undefined): string {
  return JSON.stringify(terms && { ...terms, renewAt: 0, rebindAt: 0, endsAt: 0 });
}

export class Leasing implements Running {
  readonly #context: RunningContext;
  readonly #file: StateFile<StoredTerms>;
  readonly #held = new Map<Side, Terms>();
  readonly #tenants = new Map<Side, Tenant>();

  constructor(context: RunningContext) {
    this.#context = context;
    this.#file = context.stateFile(TERMS_FORMAT);
    const stored = this.#file.read();
    for (const [side, name] of SIDE_NAMES.entries()) {
      const terms = restoreTerms(stored, name, context.clock);
      if (terms) this.#held.set(side, terms);
    }
  }

  live(): Partial<LiveState> {
    return { leaseOf: (entry) => this.#leaseOf(entry) };
  }

  start(): void {
    this.#follow();
  }

  configurationChanged(): void {
    this.#follow();
  }

  liveChanged(): void {
    this.#follow();
  }

  event(event: DataplaneEvent): void {
    if (event.kind === 'dhcp' && event.datagram.targetPort === DHCP_CLIENT_PORT) {
      const { side, payload, source, mac } = event.datagram;
      const answer = readMessage(payload);
      if (answer) this.#tenants.get(side)?.client.receive(answer, source, mac);
    } else if (event.kind === 'address-in-use') {
      this.#tenants.get(event.side)?.client.addressInUse(event.address, event.mac);
    } else if (event.kind === 'link') {
      void this.#followLink(event.side, event.up);
    }
  }

  /** The lease is kept, so that the address and its sessions outlast a restart. The clock may have been set. */
  async stop(): Promise<void> {
    for (const { client } of this.#tenants.values()) client.stop();
    if (this.#held.size > 0) await this.#save();
  }

  statusOf(entry: Entry): ClientStatus {
    const tenant = this.#tenants.get(sideOf(entry));
    if (tenant?.entry.id !== entry.id) return { state: 'out-of-profile' };
    return { state: tenant.client.state, terms: this.#termsOf(entry) };
  }

  /** What the leases in use have set, less what their subnets exclude. */
  leasedServices(): LeasedServices & { readonly subnets: readonly Entry[] } {
    const subnets = [...this.#askingSubnets().values()];
    const from = (item: 'dns' | 'domain' | 'time' | 'syslog') =>
      subnets.flatMap((entry) => (entry.get(exclude).includes(item) ? [] : (this.#termsOf(entry) ?? [])));
    return {
      subnets,
      dnsServers: [...new Set(from('dns').flatMap((terms) => terms.dnsServers))],
      domain: from('domain').find((terms) => terms.domain)?.domain,
      ntpServers: from('time').flatMap((terms) => terms.ntpServers),
      timeServers: from('time').flatMap((terms) => terms.timeServers),
      logServers: from('syslog').flatMap((terms) => terms.logServers),
    };
  }

  #termsOf(entry: Entry): Terms | undefined {
    const terms = isLeased(entry) ? this.#held.get(sideOf(entry)) : undefined;
    return terms && terms.endsAt > this.#context.clock.uptime() ? terms : undefined;
  }

  #leaseOf(entry: Entry): SubnetLease | undefined {
    const terms = this.#termsOf(entry);
    const gatewayExcluded = entry.get(exclude).includes('gateway');
    return terms && { address: terms.address, bits: terms.bits, gateway: terms.gateway, gatewayExcluded };
  }

  /** Each side's first leased subnet that is in profile. */
  #askingSubnets(): Map<Side, Entry> {
    const live = this.#context.live();
    const asking = new Map<Side, Entry>();
    for (const entry of this.#context.configuration().all(subnet)) {
      if (isLeased(entry) && live.inProfile(entry) && !asking.has(sideOf(entry))) asking.set(sideOf(entry), entry);
    }
    return asking;
  }

  /** A subnet that goes out of profile keeps its lease for its return. One that is removed gives it back. */
  #follow(): void {
    const asking = this.#askingSubnets();
    const configured = new Set(this.#context.configuration().all(subnet).filter(isLeased).map(sideOf));
    for (const [side, { client }] of this.#tenants) {
      if (asking.has(side)) continue;
      if (!configured.has(side)) client.release();
      client.stop();
      this.#tenants.delete(side);
    }
    for (const side of this.#held.keys()) if (!configured.has(side)) this.#hold(side, undefined);
    for (const [side, entry] of asking) {
      const tenant = this.#tenants.get(side);
      if (tenant) tenant.entry = entry;
      else this.#open(side, entry);
    }
  }

  #open(side: Side, entry: Entry): void {
    const host = this.#hostOf(side, () => tenant.entry);
    const tenant: Tenant = { entry, client: new Client(host, this.#termsOf(entry)) };
    this.#tenants.set(side, tenant);
    tenant.client.linkUp();
    void this.#followLink(side, false);
  }

  /** A side with several ports is down only once all are. */
  async #followLink(side: Side, cameUp: boolean): Promise<void> {
    if (!this.#tenants.has(side)) return;
    const ports = await this.#context.dataplane.ports().catch(() => undefined);
    const client = this.#tenants.get(side)?.client;
    if (!ports || client?.state === 'stopped') return;
    if (!ports.some((port) => port.side === side && port.link === 'up')) client?.linkDown();
    else if (cameUp || client?.state === 'no-link') client?.linkUp();
  }

  #hostOf(side: Side, entry: () => Entry): ClientHost {
    const { clock, dataplane, log } = this.#context;
    return {
      clock,
      // The side may get its NIC late, or another one.
      get mac() {
        return dataplane.macOf(side);
      },
      random: () => randomInt(2 ** 32),
      settings: () => ({
        hostName: this.#context.configuration().get(hostname),
        checks: !entry().get(clientSettings.noCheck),
        renewsByBroadcast: entry().get(clientSettings.broadcastRenewal),
      }),
      send: (message, target, mac) => {
        const ends = { source: message.clientAddress ?? 0, sourcePort: DHCP_CLIENT_PORT, target };
        void dataplane.sendDhcp({ ...ends, targetPort: DHCP_SERVER_PORT, side, mac, payload: writeMessage(message) });
      },
      probe: (address) => void dataplane.probeAddress(side, address),
      hold: (terms) => this.#hold(side, terms),
      log: (kind, text) => log.write(kind, `${entry().title}: ${text}`, { area: 'dhcp', about: [entry()] }),
    };
  }

  #hold(side: Side, terms: Terms | undefined): void {
    const isChange = substanceOf(terms) !== substanceOf(this.#held.get(side));
    if (terms) this.#held.set(side, terms);
    else this.#held.delete(side);
    void this.#save();
    if (isChange) void this.#context.refresh();
    if (isChange && terms) this.#warnOfOverlap(side, terms);
  }

  /** Usual behind another router. The same addresses on both sides are allowed, but seldom meant with NAT. */
  #warnOfOverlap(side: Side, { address, bits }: Terms): void {
    const leased = this.#tenants.get(side)?.entry;
    for (const entry of this.#context.configuration().all(subnet)) {
      const own = entry.get(subnet.settings.address);
      if (!leased || typeof own !== 'object' || sideOf(entry) === side || !entry.get(subnet.settings.nat)) continue;
      const shared = Math.min(bits, own.bits);
      if (networkOf(address, shared) !== networkOf(own.address, shared)) continue;
      const text = `${leased.title}: ${formatIpv4(address)}/${bits} shares addresses with ${entry.title}, which needs others`;
      this.#context.log.write('dhcp-bad', text, { area: 'dhcp', about: [leased, entry] });
    }
  }

  #save(): Promise<boolean> {
    const { clock } = this.#context;
    const sides = [...this.#held].map(([side, terms]) => [SIDE_NAMES[side], describeTerms(terms, clock)]);
    return this.#file.write({ saved: new Date(clock.now()).toISOString(), sides: Object.fromEntries(sides) });
  }
}

export const leasing = runningPart((context) => new Leasing(context));
