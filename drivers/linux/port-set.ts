/** The NICs that the daemon was given: takes them, follows their links, and gives them back. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Port } from '../../os/engine/ports.ts';
import { LAN, type Side } from '../../os/engine/rules.ts';
import type { Mac } from '../../os/wire/address.ts';
import { claimNics } from './claims.ts';
import type { Exit } from './frame-queues.ts';
import { type Link, type Links, objectionTo, readLinks } from './links.ts';
import { filteredDevices } from './tc-filters.ts';
import { type SideWiring, Wiring } from './wiring.ts';

const CARRIER_WAIT_MS = 1500;
const CARRIER_POLL_MS = 20;
const USUAL_MTU = 1500;
/** Locally administered. A side has this plus its number until it gets a NIC. */
const STAND_IN_MAC = 0x02a51a000010;
/** There is one such set to a namespace, as it takes every NIC. */
const WHOLE_MACHINE = '(whole machine)';

/** A side as the packet thread needs it. Devices are given by number. */
export interface SideState {
  readonly port: Port;
  readonly exit: Exit;
  readonly punt: number;
  readonly tap: number;
  readonly isSwitch: boolean;
  /** Those that are present. */
  readonly nics: readonly number[];
}

export type PortEvent =
  | { readonly kind: 'link'; readonly port: string; readonly side: Side; readonly up: boolean }
  | { readonly kind: 'warning'; readonly text: string };

export class PortSet {
  wiring: Wiring;
  /** Its NICs may be absent, and may change sides. */
  private readonly isFluid: boolean;
  private links: Links = new Map();
  /** The NICs that are wired in, as last seen. */
  private readonly joined = new Map<string, Link>();
  private readonly objections = new Map<string, string>();
  /** A side keeps its MAC while its NIC is away. */
  private readonly macs: Mac[] = [STAND_IN_MAC, STAND_IN_MAC + 1];
  /** By side, the NIC that its MAC came from. */
  private readonly macOwners: string[] = [];
  private giveUpClaims = () => {};

  constructor(wan: string, lan: readonly string[], isFluid = false) {
    if (lan.length === 0 && !isFluid) throw new Error('at least one LAN port is needed.');
    this.isFluid = isFluid;
    this.wiring = new Wiring(wan, lan, isFluid ? WHOLE_MACHINE : wan);
    const repeated = this.wiring.nics.find((nic, index, all) => all.indexOf(nic) !== index);
    if (repeated !== undefined) throw new Error(`${repeated} is given twice. Each port needs a NIC of its own.`);
  }

  /** Changes nothing, whether it refuses or not. */
  async claim(): Promise<void> {
    this.links = await readLinks();
    for (const nic of this.isFluid ? this.present : this.wiring.nics) {
      const objection = objectionTo(nic, this.links, this.wiring.bridge);
      if (objection) throw new Error(objection);
    }
    this.giveUpClaims = await claimNics(this.wiring.nics);
  }

  async open(): Promise<void> {
    const nics = this.present;
    await this.wiring.build(this.links, nics);
    await this.waitForCarriers();
    for (const nic of nics) {
      const link = this.links.get(nic);
      if (link) this.joined.set(nic, link);
    }
    await this.followMacs();
  }

  /**
   * Puts the NICs on other sides. Those that move are down, and `withdraw` has taken them from the engine and the cache,
   * before anything is built. They come up at the next `refresh`.
   */
  async reassign(wan: string, lan: readonly string[], withdraw: () => Promise<void>): Promise<void> {
    const next = new Wiring(wan, lan, WHOLE_MACHINE);
    const moved = this.wiring.movedIn(next);
    await this.wiring.release(moved);
    for (const nic of moved) this.joined.delete(nic);
    await withdraw();
    this.wiring = next;
    await next.build(await readLinks(), []);
    await next.steerToEngine(this.macs[LAN]);
  }

  /** The NICs that were there at the last look. */
  get present(): string[] {
    return this.wiring.nics.filter((nic) => this.links.has(nic));
  }

  /** Looks at the devices again, and wires in any NIC that has come back. */
  async refresh(): Promise<PortEvent[]> {
    const events: PortEvent[] = [];
    const filtered = await filteredDevices();
    this.links = await readLinks();
    for (const { side, nics } of this.wiring.sides) {
      for (const nic of nics) {
        const wasUp = this.joined.get(nic)?.isUp ?? false;
        const objection = await this.follow(nic, filtered);
        if (objection) events.push({ kind: 'warning', text: `Port ${nic} is not in use: ${objection}` });
        const up = this.joined.get(nic)?.isUp ?? false;
        if (up !== wasUp) events.push({ kind: 'link', port: nic, side, up });
      }
    }
    await this.followMacs();
    return events;
  }

  /** Before `open`: whether an earlier daemon has left its devices behind. */
  get hasLeftovers(): boolean {
    return this.wiring.ownDevices.some((device) => this.links.has(device));
  }

  /** The name of a device of the daemon's own that someone has deleted. */
  get lostDevice(): string | undefined {
    return this.wiring.ownDevices.find((device) => !this.links.has(device));
  }

  get sides(): SideState[] {
    return this.wiring.sides.map((side) => this.stateOf(side));
  }

  async close(): Promise<void> {
    await this.wiring.release(this.wiring.nics.filter((nic) => !this.objections.has(nic)));
    await this.wiring.removeOwnDevices();
    this.giveUpClaims();
  }

  private async waitForCarriers(): Promise<void> {
    const deadline = performance.now() + CARRIER_WAIT_MS;
    const devices = [...this.wiring.nics, ...this.wiring.ownDevices];
    const isSettling = (link?: Link) => link?.hasCarrier && !link.isUp;
    this.links = await readLinks();
    while (devices.some((device) => isSettling(this.links.get(device))) && performance.now() < deadline) {
      await sleep(CARRIER_POLL_MS);
      this.links = await readLinks();
    }
  }

  /** Returns an objection to the NIC that has not been reported before. */
  private async follow(nic: string, filtered: ReadonlySet<number>): Promise<string | undefined> {
    const [known, link] = [this.joined.get(nic), this.links.get(nic)];
    if (link && filtered.has(link.ifindex) && link.ifindex === known?.ifindex && link.master === known.master) {
      this.joined.set(nic, link);
      return undefined;
    }
    this.joined.delete(nic);
    const renamed = [...this.links.values()].find((other) => other.ifindex === known?.ifindex && other !== link);
    if (renamed) await this.wiring.release([renamed.name]);
    if (!link) return undefined;

    const objection = objectionTo(nic, this.links, this.wiring.bridge) ?? (await this.rejoin(nic));
    const isNews = objection !== this.objections.get(nic);
    if (objection) this.objections.set(nic, objection);
    else this.objections.delete(nic);
    return isNews ? objection : undefined;
  }

  /** Returns why it failed, if it did. */
  private async rejoin(nic: string): Promise<string | undefined> {
    try {
      await this.wiring.rejoin(nic);
    } catch (error) {
      return (error as Error).message;
    }
    const link = (await readLinks()).get(nic);
    if (link) this.joined.set(nic, link);
    return undefined;
  }

  /** A side's MAC is that of its first NIC, and stays so when others join. */
  private async followMacs(): Promise<void> {
    for (const { side, nics } of this.wiring.sides) {
      if (!nics.includes(this.macOwners[side])) this.macOwners[side] = nics.find((nic) => this.joined.has(nic)) ?? '';
      const mac = this.macOwners[side] ? this.joined.get(this.macOwners[side])?.mac : STAND_IN_MAC + side;
      if (mac === undefined || mac === this.macs[side]) continue;
      if (side === LAN) await this.wiring.steerToEngine(mac);
      this.macs[side] = mac;
    }
  }

  private stateOf({ side, nics, isSwitch, ...names }: SideWiring): SideState {
    const present = nics.flatMap((nic) => this.joined.get(nic) ?? []);
    const mtu = present.length > 0 ? Math.min(...present.map((link) => link.mtu)) : USUAL_MTU;
    const [punt, tap] = [names.punt, names.tap].map((name) => this.links.get(name)?.ifindex ?? 0);
    return {
      port: { mac: this.macs[side], mtu, up: present.some((link) => link.isUp) },
      exit: { device: isSwitch ? tap : (present[0]?.ifindex ?? 0), mtu, detour: tap },
      punt,
      tap,
      isSwitch,
      nics: present.map((link) => link.ifindex),
    };
  }
}
