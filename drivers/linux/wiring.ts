/**
 * The devices between the NICs and the engine. Each side has a veth pair: frames go in at `punt`, which has no
 * offloads, and come out as wire frames at `tap`, where the engine's socket reads them.
 *
 *   one NIC:   NIC ── redirect ──► punt ═══ tap        the engine and the cache send on the NIC
 *   several:   NICs ─── bridge ─── punt ═══ tap        they send on the tap
 *
 * Every step can be repeated, and leaves alone what an earlier daemon built, as cached traffic may be crossing it.
 */
import { LAN, SIDE_NAMES, type Side, WAN } from '../../os/engine/rules.ts';
import { formatMac, type Mac } from '../../os/wire/address.ts';
import {
  dropIngress,
  passToBridge,
  redirectIngress,
  removeCacheFilter,
  removeLanes,
  restoreIpv6,
  silenceIpv6,
} from './devices.ts';
import { turnLroOff, turnOffloadsOff } from './ethtool.ts';
import { batch, query, tryEach } from './iproute.ts';
import type { Links } from './links.ts';

const VETH_MAX_MTU = 65535;
/** No frame carries it. Without one of its own, a bridge takes a member's MAC and keeps the frames sent to it. */
const BRIDGE_MAC = '02:a5:1a:00:00:03';

export interface SideWiring {
  readonly side: Side;
  readonly nics: readonly string[];
  readonly isSwitch: boolean;
  readonly punt: string;
  readonly tap: string;
}

/** FNV-1a. Two daemons cannot share a WAN, so its name tells their devices apart, and outlasts a restart. */
function prefixFor(wan: string): string {
  const hash = Buffer.from(wan).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return `ash${(hash >>> 4).toString(16).padStart(7, '0')}`;
}

export function isOwnDevice(name: string): boolean {
  return /^ash[\da-f]{7}-/.test(name);
}

export class Wiring {
  /** What the names of the daemon's own devices start with. Five more characters fit. */
  readonly prefix: string;
  readonly bridge: string;
  /** It exists only while there are both lanes and tunnels: see lane-funnel.ts. */
  readonly funnel: string;
  readonly sides: readonly SideWiring[];
  readonly nics: readonly string[];

  /** `owner` stands for the WAN's name where that may change. */
  constructor(wan: string, lan: readonly string[], owner = wan) {
    this.prefix = prefixFor(owner);
    this.bridge = `${this.prefix}-br`;
    this.funnel = `${this.prefix}-ifb`;
    this.sides = [this.sideOf(WAN, [wan]), this.sideOf(LAN, lan)];
    this.nics = [wan, ...lan];
  }

  get hasSwitch(): boolean {
    return this.sides[LAN].isSwitch;
  }

  get ownDevices(): string[] {
    return [...this.sides.flatMap(({ punt, tap }) => [punt, tap]), ...(this.hasSwitch ? [this.bridge] : [])];
  }

  /** Filters are in place before any link comes up. */
  async build(links: Links, nics: readonly string[]): Promise<void> {
    await this.release(this.formerMembers(links));
    await batch('ip', this.creationLines(links));
    for (const { punt } of this.sides) turnOffloadsOff(punt);
    await this.join(nics, this.ownDevices);
  }

  /** For a NIC that has come back. */
  async rejoin(nic: string): Promise<void> {
    await this.join([nic], []);
  }

  /** A device loses its filters when it leaves the namespace, even if it returns under the same number. */
  async filteredDevices(): Promise<Set<string>> {
    const qdiscs = await query<{ kind: string; dev: string }>('tc', 'qdisc', 'show');
    return new Set(qdiscs.filter(({ kind }) => kind === 'clsact').map(({ dev }) => dev));
  }

  /**
   * The bridge would keep frames for a member's MAC to itself, and the appliance uses one as its own. Sticky, or a host
   * that sent from that MAC would draw the LAN's traffic to its own port.
   */
  async steerToEngine(mac: Mac): Promise<void> {
    if (!this.hasSwitch) return;
    await batch('bridge', [`fdb replace ${formatMac(mac)} dev ${this.sides[LAN].punt} master static sticky`]);
  }

  /** Takes off any flow cache, such as one that an earlier daemon left. */
  async removeCache(nics: readonly string[]): Promise<void> {
    await batch('tc', [...nics, ...this.sides.map(({ tap }) => tap)].flatMap(removeCacheFilter));
  }

  /** The NICs that `next` leaves out, or wires in another way. */
  movedIn(next: Wiring): string[] {
    return this.nics.filter((nic) => {
      const [before, after] = [this.sideWith(nic), next.sideWith(nic)];
      return !next.nics.includes(nic) || before.side !== after.side || before.isSwitch !== after.isSwitch;
    });
  }

  /** Gives NICs back, with their links down. */
  async release(nics: readonly string[]): Promise<void> {
    await tryEach(
      'ip',
      nics.map((nic) => `link set dev ${nic} down promisc off nomaster`),
    );
    await tryEach(
      'tc',
      nics.flatMap((nic) => [`qdisc delete dev ${nic} clsact`, removeLanes(nic)]),
    );
    for (const nic of nics) restoreIpv6(nic);
  }

  async removeOwnDevices(): Promise<void> {
    const devices = [...this.sides.map(({ punt }) => punt), this.bridge, this.funnel];
    await tryEach(
      'ip',
      devices.map((device) => `link delete dev ${device}`),
    );
  }

  private sideOf(side: Side, nics: readonly string[]): SideWiring {
    const punt = `${this.prefix}-${SIDE_NAMES[side]}`;
    return { side, nics, isSwitch: nics.length > 1, punt, tap: `${punt}q` };
  }

  private formerMembers(links: Links): string[] {
    const members = [...links.values()].filter(({ master }) => master === this.bridge).map(({ name }) => name);
    return members.filter((name) => name !== this.sides[LAN].punt && !this.sides[LAN].nics.includes(name));
  }

  private creationLines(links: Links): string[] {
    const lines = this.sides
      .filter(({ punt }) => !links.has(punt))
      .map(({ punt, tap }) => `link add ${punt} mtu ${VETH_MAX_MTU} type veth peer name ${tap} mtu ${VETH_MAX_MTU}`);
    if (!this.hasSwitch) return links.has(this.bridge) ? [...lines, `link delete dev ${this.bridge}`] : lines;
    if (!links.has(this.bridge)) {
      lines.push(`link add ${this.bridge} address ${BRIDGE_MAC} type bridge stp_state 0 mcast_snooping 0`);
    }
    return [...lines, `link set dev ${this.sides[LAN].punt} master ${this.bridge}`];
  }

  private async join(nics: readonly string[], ownDevices: readonly string[]): Promise<void> {
    for (const nic of nics) turnLroOff(nic);
    await silenceIpv6([...nics, ...ownDevices]);
    await batch('tc', [...this.ownFilterLines(), ...nics.flatMap((nic) => this.nicFilterLines(nic))]);
    const members = nics.filter((nic) => this.sideWith(nic).isSwitch);
    await batch('ip', [
      ...ownDevices.map((device) => `link set dev ${device} up`),
      ...members.map((nic) => `link set dev ${nic} master ${this.bridge}`),
      ...nics.map((nic) => `link set dev ${nic} promisc on up`),
      // Asking for one device makes the kernel act on its carrier now, and not up to a second later.
      ...[...ownDevices, ...nics].map((device) => `link show dev ${device}`),
    ]);
  }

  private sideWith(nic: string): SideWiring {
    return this.sides[this.sides[WAN].nics.includes(nic) ? WAN : LAN];
  }

  private ownFilterLines(): string[] {
    const taps = this.sides.flatMap(({ tap }) => dropIngress(tap));
    return this.hasSwitch ? [...taps, ...dropIngress(this.bridge), ...passToBridge(this.sides[LAN].punt)] : taps;
  }

  /** What is sent on the tap leaves by the NIC: the way out for frames that are too long for a socket on the NIC. */
  private nicFilterLines(nic: string): string[] {
    const { isSwitch, punt } = this.sideWith(nic);
    return isSwitch ? passToBridge(nic) : [...redirectIngress(nic, punt), ...redirectIngress(punt, nic)];
  }
}
