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
import type { Mac } from '../../os/wire/address.ts';
import { addBridge, addVeth, deleteDevice, pinMac, setDevice, settleCarrier, VETH_MAX_MTU } from './devices.ts';
import { turnLroOff, turnOffloadsOff } from './ethtool.ts';
import { restoreIpv6, silenceIpv6 } from './host-stack.ts';
import type { Links } from './links.ts';
import { unlessRefused } from './netlink.ts';
import {
  dropIngress,
  passToBridge,
  redirectIngress,
  removeCacheFilter,
  removeFilters,
  removeLanes,
} from './tc-filters.ts';

/** No frame carries it. Without one of its own, a bridge takes a member's MAC and keeps the frames sent to it. */
const BRIDGE_MAC = 0x02a51a000003;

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
    await this.makeOwnDevices(links);
    for (const { punt } of this.sides) turnOffloadsOff(punt);
    await this.join(nics, this.ownDevices);
  }

  /** For a NIC that has come back. */
  async rejoin(nic: string): Promise<void> {
    await this.join([nic], []);
  }

  /**
   * The bridge would keep frames for a member's MAC to itself, and the appliance uses one as its own. Sticky, or a host
   * that sent from that MAC would draw the LAN's traffic to its own port.
   */
  async steerToEngine(mac: Mac): Promise<void> {
    if (this.hasSwitch) await pinMac(this.sides[LAN].punt, mac);
  }

  /** Takes off any flow cache, such as one that an earlier daemon left. */
  async removeCache(nics: readonly string[]): Promise<void> {
    for (const device of [...nics, ...this.sides.map(({ tap }) => tap)]) await removeCacheFilter(device);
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
    for (const nic of nics) await unlessRefused(setDevice(nic, { up: false, promiscuous: false, bridge: null }));
    for (const nic of nics) {
      await removeFilters(nic);
      await removeLanes(nic);
      restoreIpv6(nic);
    }
  }

  async removeOwnDevices(): Promise<void> {
    for (const device of [...this.sides.map(({ punt }) => punt), this.bridge, this.funnel]) await deleteDevice(device);
  }

  private sideOf(side: Side, nics: readonly string[]): SideWiring {
    const punt = `${this.prefix}-${SIDE_NAMES[side]}`;
    return { side, nics, isSwitch: nics.length > 1, punt, tap: `${punt}q` };
  }

  private formerMembers(links: Links): string[] {
    const members = [...links.values()].filter(({ master }) => master === this.bridge).map(({ name }) => name);
    return members.filter((name) => name !== this.sides[LAN].punt && !this.sides[LAN].nics.includes(name));
  }

  private async makeOwnDevices(links: Links): Promise<void> {
    const { bridge } = this;
    for (const { punt, tap } of this.sides) {
      if (!links.has(punt)) await addVeth({ name: punt, mtu: VETH_MAX_MTU }, { name: tap, mtu: VETH_MAX_MTU });
    }
    if (this.hasSwitch) {
      if (!links.has(bridge)) await addBridge({ name: bridge, mac: BRIDGE_MAC });
      await setDevice(this.sides[LAN].punt, { bridge });
    } else if (links.has(bridge)) {
      await deleteDevice(bridge);
    }
  }

  private async join(nics: readonly string[], ownDevices: readonly string[]): Promise<void> {
    for (const nic of nics) turnLroOff(nic);
    await silenceIpv6([...nics, ...ownDevices]);
    await this.filterOwnDevices();
    for (const nic of nics) await this.filterNic(nic);
    for (const device of ownDevices) await setDevice(device, { up: true });
    for (const nic of nics) if (this.sideWith(nic).isSwitch) await setDevice(nic, { bridge: this.bridge });
    for (const nic of nics) await setDevice(nic, { promiscuous: true, up: true });
    for (const device of [...ownDevices, ...nics]) await settleCarrier(device);
  }

  private sideWith(nic: string): SideWiring {
    return this.sides[this.sides[WAN].nics.includes(nic) ? WAN : LAN];
  }

  private async filterOwnDevices(): Promise<void> {
    for (const { tap } of this.sides) await dropIngress(tap);
    if (!this.hasSwitch) return;
    await dropIngress(this.bridge);
    await passToBridge(this.sides[LAN].punt);
  }

  /** What is sent on the tap leaves by the NIC: the way out for frames that are too long for a socket on the NIC. */
  private async filterNic(nic: string): Promise<void> {
    const { isSwitch, punt } = this.sideWith(nic);
    if (isSwitch) return passToBridge(nic);
    await redirectIngress(nic, punt);
    await redirectIngress(punt, nic);
  }
}
