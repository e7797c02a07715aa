/** The network devices of this namespace, and which of them may become ports. */
import { formatIpv4, formatIpv6, type Mac } from '../../os/wire/address.ts';
import { readMac } from '../../os/wire/bytes.ts';
import { describeDevice, GET_LINK, INFO, LINK } from './devices.ts';
import { attributesIn, list, textIn } from './netlink.ts';

/** Of linux/rtnetlink.h, if.h and if_addr.h. */
const [LINK_HEADER_BYTES, ADDRESS_HEADER_BYTES] = [16, 8];
const ETHERNET = 1;
const HAS_CARRIER = 0x10000;
const [STATE_UNKNOWN, STATE_UP] = [0, 6];
const GET_ADDRESS = 22;
const [PEER_ADDRESS, OWN_ADDRESS] = [1, 2];
const LINK_SCOPE = 253;
const NOTHING = Buffer.alloc(0);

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

export const NO_TRAFFIC: LinkTraffic = { packets: 0, bytes: 0, errors: 0, dropped: 0 };

export function isOwnDevice(name: string): boolean {
  return /^ash[\da-f]{7}-/.test(name);
}

function countsIn(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length / 8 }, (_, field) => Number(bytes.readBigUInt64LE(8 * field)));
}

/** `counts` is a struct rtnl_link_stats64, whose first fields take turns between received and sent. */
function trafficOf(counts: readonly number[], first: 0 | 1): LinkTraffic {
  const [packets, bytes, errors, dropped] = [0, 2, 4, 6].map((field) => counts[first + field] ?? 0);
  return { packets, bytes, errors, dropped };
}

function faultsOf(counts: readonly number[], linkChanges: number) {
  const [collisions = 0, length = 0, over = 0, crc = 0, frame = 0, fifo = 0, missed = 0, , carrier = 0] =
    counts.slice(9);
  return {
    crcErrors: crc,
    framingErrors: frame + length,
    overruns: fifo + missed + over,
    collisions,
    carrierErrors: carrier,
    linkChanges,
  };
}

/** Of every family. `text` is only for IPv4, and IPv6 that is not link-local. `row` is the kernel's own description. */
export async function readAddresses(): Promise<{ ifindex: number; text?: string; row: Buffer }[]> {
  const rows = await list({
    what: 'list the addresses',
    type: GET_ADDRESS,
    parts: [Buffer.alloc(ADDRESS_HEADER_BYTES)],
  });
  return rows.map((row) => {
    const values = attributesIn(row, ADDRESS_HEADER_BYTES);
    const bytes = values.get(OWN_ADDRESS) ?? values.get(PEER_ADDRESS) ?? NOTHING;
    const address = { ifindex: row.readUInt32LE(4), row };
    if (bytes.length === 4) return { ...address, text: formatIpv4(bytes.readUInt32BE()) };
    if (bytes.length !== 16 || row[3] === LINK_SCOPE) return address;
    return { ...address, text: formatIpv6(BigInt(`0x${bytes.toString('hex')}`)) };
  });
}

function linkOf(row: Buffer, values: Map<number, Buffer>, names: Map<number, string>, addresses: string[]): Link {
  const bytesOf = (type: number) => values.get(type) ?? NOTHING;
  const numberIn = (type: number) => (values.has(type) ? bytesOf(type).readUInt32LE() : 0);
  const hasCarrier = (row.readUInt32LE(8) & HAS_CARRIER) !== 0;
  const kind = textIn(attributesIn(bytesOf(LINK.info)).get(INFO.kind) ?? NOTHING);
  const counts = countsIn(bytesOf(LINK.counts));
  return {
    name: textIn(bytesOf(LINK.name)),
    ifindex: row.readUInt32LE(4),
    isEthernet: row.readUInt16LE(2) === ETHERNET,
    mac: bytesOf(LINK.mac).length === 6 ? readMac(bytesOf(LINK.mac), 0) : 0,
    mtu: numberIn(LINK.mtu),
    hasCarrier,
    isUp: hasCarrier && [STATE_UP, STATE_UNKNOWN].includes(bytesOf(LINK.state)[0]),
    master: names.get(numberIn(LINK.master)),
    parent: kind === 'veth' || values.has(LINK.parentsNamespace) ? undefined : names.get(numberIn(LINK.parent)),
    addresses,
    received: trafficOf(counts, 0),
    sent: trafficOf(counts, 1),
    faults: faultsOf(counts, numberIn(LINK.carrierChanges)),
  };
}

export async function readLinks(): Promise<Links> {
  const rows = await list({ what: 'list the devices', type: GET_LINK, parts: describeDevice(0) });
  const addresses = await readAddresses();
  const devices = rows.map((row) => ({
    row,
    number: row.readUInt32LE(4),
    values: attributesIn(row, LINK_HEADER_BYTES),
  }));
  const names = new Map(devices.map(({ number, values }) => [number, textIn(values.get(LINK.name) ?? NOTHING)]));
  const links = devices.map(({ row, number, values }) => {
    const own = addresses.flatMap(({ ifindex, text }) => (ifindex === number && text ? [text] : []));
    return linkOf(row, values, names, own);
  });
  return new Map(links.map((link) => [link.name, link]));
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
