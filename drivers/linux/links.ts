/** The network devices of this namespace, and which of them may become ports. */
import { type Mac, parseMac } from '../../os/wire/address.ts';
import { query } from './iproute.ts';
import { isOwnDevice } from './wiring.ts';

export interface LinkTraffic {
  readonly packets: number;
  readonly bytes: number;
  readonly errors: number;
  readonly dropped: number;
}

export interface Link {
  readonly name: string;
  readonly ifindex: number;
  readonly isEthernet: boolean;
  readonly mac: Mac;
  readonly mtu: number;
  readonly hasCarrier: boolean;
  /** A moment after the carrier comes, the kernel starts to send. */
  readonly isUp: boolean;
  /** The bridge or bond that it is part of. */
  readonly master?: string;
  /** The device that a VLAN or the like is stacked on. */
  readonly parent?: string;
  /** All but the IPv6 link-local ones, which any device gives itself. */
  readonly addresses: readonly string[];
  readonly received: LinkTraffic;
  readonly sent: LinkTraffic;
  readonly faults: ReturnType<typeof faultsOf>;
}

export type Links = ReadonlyMap<string, Link>;

interface IpRow {
  ifname: string;
  ifindex: number;
  link_type: string;
  address?: string;
  mtu: number;
  flags: string[];
  operstate: string;
  master?: string;
  link?: string | null;
  linkinfo?: { info_kind?: string };
  addr_info?: { family: string; scope: string; local: string }[];
  stats64?: Record<'rx' | 'tx', LinkTraffic & Record<string, number | undefined>>;
}

export const NO_TRAFFIC: LinkTraffic = { packets: 0, bytes: 0, errors: 0, dropped: 0 };

function trafficOf({ packets, bytes, errors, dropped }: LinkTraffic = NO_TRAFFIC): LinkTraffic {
  return { packets, bytes, errors, dropped };
}

function faultsOf({ stats64 }: IpRow) {
  const { rx, tx } = stats64 ?? {};
  return {
    crcErrors: rx?.crc_errors ?? 0,
    framingErrors: (rx?.frame_errors ?? 0) + (rx?.length_errors ?? 0),
    overruns: (rx?.fifo_errors ?? 0) + (rx?.missed_errors ?? 0) + (rx?.over_errors ?? 0),
    collisions: tx?.collisions ?? 0,
    carrierErrors: tx?.carrier_errors ?? 0,
    linkChanges: tx?.carrier_changes ?? 0,
  };
}

function linkOf(row: IpRow): Link {
  const hasCarrier = row.flags.includes('LOWER_UP');
  const addresses = (row.addr_info ?? []).filter(({ family, scope }) => family !== 'inet6' || scope !== 'link');
  return {
    name: row.ifname,
    ifindex: row.ifindex,
    isEthernet: row.link_type === 'ether',
    mac: parseMac(row.address ?? '') ?? 0,
    mtu: row.mtu,
    hasCarrier,
    isUp: hasCarrier && (row.operstate === 'UP' || row.operstate === 'UNKNOWN'),
    master: row.master,
    parent: row.linkinfo?.info_kind === 'veth' ? undefined : (row.link ?? undefined),
    addresses: addresses.map(({ local }) => local),
    received: trafficOf(row.stats64?.rx),
    sent: trafficOf(row.stats64?.tx),
    faults: faultsOf(row),
  };
}

export async function readLinks(): Promise<Links> {
  const rows = await query<IpRow>('ip', '-details', '-statistics', '-statistics', 'address', 'show');
  return new Map(rows.map((row) => [row.ifname, linkOf(row)]));
}

/** Why the NIC cannot be a port, if it cannot. It may be in `ownBridge` already. */
export function objectionTo(name: string, links: Links, ownBridge: string): string | undefined {
  const link = links.get(name);
  if (!link) {
    const others = [...links.values()]
      .filter((other) => other.isEthernet && !isOwnDevice(other.name))
      .map((other) => other.name);
    const choice = others.length > 0 ? `This machine has: ${others.join(', ')}.` : 'This machine has none.';
    return `there is no NIC named ${JSON.stringify(name)}. ${choice}`;
  }
  // These start a comment, a quotation or a continued line in a batch of commands.
  if (/[#"'\\]/.test(name)) return `the name ${JSON.stringify(name)} holds one of # " ' \\. Rename the NIC.`;
  if (isOwnDevice(name)) return `${name} is one of Ashlar's own devices. Choose another NIC.`;
  if (!link.isEthernet) return `${name} is not an Ethernet device. Choose another NIC.`;
  if (link.master && link.master !== ownBridge) {
    return `${name} is part of ${link.master}. Choose another NIC, or free it with "ip link set ${name} nomaster".`;
  }
  const used = [...links.values()].find((each) => (each === link || each.parent === name) && each.addresses.length > 0);
  if (!used) return undefined;
  const address = `${used.addresses[0]}${used === link ? '' : ` (on ${used.name})`}`;
  const advice = `Choose another NIC, or free it with "ip address flush dev ${used.name}".`;
  return `${name} carries this machine's address ${address}, which would stop working. ${advice}`;
}
