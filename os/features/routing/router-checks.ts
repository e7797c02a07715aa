/** Whether the routers that a configuration names can be reached, and whether NAT has an address to give. */
import type { Configuration } from '../../config/configuration.ts';
import type { Place, Report } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { formatIpv4, type Ipv4, networkOf } from '../../wire/address.ts';
import { onlyDuring } from '../profiles/declarations.ts';
import { stealth } from '../stealth/declarations.ts';
import { gateway, gatewayBond, reservedRole, subnet } from './declarations.ts';
import { isLeased } from './subnets.ts';

const { settings } = subnet;

/** No side stands for either. */
type SideName = string | undefined;

interface FixedSubnet {
  readonly entry: Entry;
  readonly side: string;
  readonly address: Ipv4;
  readonly bits: number;
}

/** What is known of the two links before any lease has come. */
export class Links {
  readonly #configuration: Configuration;
  readonly #subnets: readonly Entry[];
  readonly #fixed: readonly FixedSubnet[];

  constructor(configuration: Configuration) {
    this.#configuration = configuration;
    this.#subnets = configuration.all(subnet);
    this.#fixed = this.#subnets.flatMap((entry) => {
      const written = entry.get(settings.address);
      return typeof written === 'object' ? [{ entry, side: entry.get(settings.side), ...written }] : [];
    });
  }

  subnetsOn(side: SideName): Entry[] {
    return this.#subnets.filter((entry) => side === undefined || entry.get(settings.side) === side);
  }

  hasClient(side: SideName): boolean {
    return this.subnetsOn(side).some(isLeased);
  }

  holding(host: Ipv4): FixedSubnet[] {
    return this.#fixed.filter(({ address, bits }) => networkOf(host, bits) === networkOf(address, bits));
  }

  checkClient(place: Place, side: SideName, report: Report): void {
    if (this.hasClient(side)) return;
    const where = side === undefined ? '' : ` on ${side}`;
    report.warning(place, `It waits for a lease that cannot come: no subnet${where} has "address dhcp".`);
  }

  /** `elsewhere` tells how to name the side that the router is on. */
  checkRouter(place: Place, router: Ipv4, side: SideName, report: Report, elsewhere: (side: string) => string): void {
    const [holders, written] = [this.holding(router), formatIpv4(router)];
    const holder = holders.find((one) => side === undefined || one.side === side);
    if (holder) {
      const here = { ...place, mentions: [holder.entry] };
      const role = reservedRole(router, holder.bits);
      // Two appliances may share an address, which a profile gives to one at a time.
      if (holder.address === router && !holder.entry.has(onlyDuring)) {
        report.error(here, `${written} is the appliance's own address on ${holder.entry.title}. Give the router's.`);
      } else if (role && !this.#standsForBond(place, router)) {
        report.warning(here, `${written} is the ${role} address of ${holder.entry.title}, so no router has it.`);
      }
      return;
    }
    const borrows = side !== 'lan' && this.#configuration.only(stealth).has(stealth.settings.wanAddress);
    const [other] = holders;
    const fault = `${written} is on no subnet${side === undefined ? '' : ` of ${side}`}, so nothing can be sent to it.`;
    if (borrows) return;
    if (other) {
      const advice = `It is on ${other.entry.title}, for which write "${elsewhere(other.side)}".`;
      report.warning({ ...place, mentions: [other.entry] }, `${fault} ${advice}`);
    } else if (!this.hasClient(side)) {
      const borrowing = side === 'lan' ? '' : ', or borrow an address with "wan-address" under "stealth"';
      report.warning(place, `${fault} Add a subnet that holds it${borrowing}.`);
    }
  }

  #standsForBond({ entry }: Place, router: Ipv4): boolean {
    const isBonded = entry.kind !== gatewayBond && this.#configuration.get(gatewayBond) !== undefined;
    return isBonded && router === this.#configuration.get(gateway)?.address;
  }
}

export function checkGateway(configuration: Configuration, links: Links, report: Report): void {
  const [router, bond = []] = [configuration.get(gateway), configuration.get(gatewayBond)];
  const bondPlace = { entry: configuration.only(gatewayBond) };
  if (!router) {
    if (bond.length === 0 || links.hasClient(undefined)) return;
    report.warning(bondPlace, 'It is not used: it shares out what is sent to the "gateway", and there is none.');
    return;
  }
  const withSide = (side: string) => `gateway ${formatIpv4(router.address)} side ${side}`;
  links.checkRouter({ entry: configuration.only(gateway) }, router.address, router.side, report, withSide);
  for (const member of bond) links.checkRouter(bondPlace, member, router.side, report, withSide);
}

export function checkSubnets(links: Links, report: Report): void {
  const [hasWanAddress, clients] = [
    links.subnetsOn('wan').length > 0,
    ['wan', 'lan'].filter((s) => links.hasClient(s)),
  ];
  for (const entry of links.subnetsOn(undefined)) {
    const farSide = entry.get(settings.side) === 'wan' ? 'lan' : 'wan';
    if (entry.get(settings.address) === 'mirror' && !clients.includes(farSide)) {
      const message = `It has nothing to mirror: no subnet on ${farSide} has "address dhcp".`;
      report.warning({ entry, setting: settings.address }, message);
    }
    if (entry.get(settings.nat) && !hasWanAddress) {
      const message = 'Its sessions cannot leave: NAT needs an address on wan. Add a subnet with "side wan".';
      report.warning({ entry, setting: settings.nat }, message);
    }
  }
}
