/** Makes, changes and deletes network devices. The numbers and layouts are those of linux/rtnetlink.h and if_link.h. */
import type { Mac } from '../../os/wire/address.ts';
import { writeMac } from '../../os/wire/bytes.ts';
import {
  attribute,
  CREATE,
  EXCLUSIVE,
  numberOf,
  perform,
  REPLACE,
  text,
  uint8,
  uint16,
  uint32,
  unlessRefused,
} from './netlink.ts';

export const VETH_MAX_MTU = 65535;

export const [GET_LINK, SET_LINK] = [18, 19];
const [NEW_LINK, DELETE_LINK] = [16, 17];
const NEW_NEIGHBOUR = 28;

/** A device's attributes, and what is inside `info`. */
export const LINK = {
  mac: 1,
  name: 3,
  mtu: 4,
  parent: 5,
  master: 10,
  state: 16,
  info: 18,
  namespaceOf: 19,
  counts: 23,
  families: 26,
  carrierChanges: 35,
  parentsNamespace: 37,
} as const;
export const INFO = { kind: 1, data: 2 } as const;

const [UP, PROMISCUOUS] = [0x1, 0x100];
const VETH_PEER = 1;
const [BRIDGE_STP, BRIDGE_SNOOPING] = [5, 23];
const AF_BRIDGE = 7;
const NEIGHBOUR_MAC = 2;
/** NUD_REACHABLE and NUD_NOARP; NTF_MASTER and NTF_STICKY. */
const [STATIC, OF_BRIDGE_AND_STICKY] = [0x42, 0x44];

/** What is left out stays as it is. */
export interface DeviceSettings {
  /** Before Linux 6.2, only a device that is down can be renamed. */
  readonly name?: string;
  readonly mac?: Mac;
  readonly mtu?: number;
  readonly up?: boolean;
  readonly promiscuous?: boolean;
  /** Null takes it out of its bridge. */
  readonly bridge?: string | null;
  /** A process, into whose namespace it goes. */
  readonly namespaceOf?: number;
}

type NewDevice = DeviceSettings & { readonly name: string };

function macBytes(mac: Mac): Uint8Array {
  const bytes = new Uint8Array(6);
  writeMac(bytes, 0, mac);
  return bytes;
}

/** A struct ifinfomsg, and attributes. */
export function describeDevice(number: number, settings: DeviceSettings = {}): Uint8Array[] {
  const { name, mac, mtu, up, promiscuous, bridge, namespaceOf } = settings;
  const flags = (up ? UP : 0) | (promiscuous ? PROMISCUOUS : 0);
  const changed = (up === undefined ? 0 : UP) | (promiscuous === undefined ? 0 : PROMISCUOUS);
  const parts: Uint8Array[] = [uint32(0, number, flags, changed)];
  if (name !== undefined) parts.push(attribute(LINK.name, text(name)));
  if (mac !== undefined) parts.push(attribute(LINK.mac, macBytes(mac)));
  if (mtu !== undefined) parts.push(attribute(LINK.mtu, uint32(mtu)));
  if (bridge !== undefined) parts.push(attribute(LINK.master, uint32(bridge === null ? 0 : numberOf(bridge))));
  if (namespaceOf !== undefined) parts.push(attribute(LINK.namespaceOf, uint32(namespaceOf)));
  return parts;
}

async function add(kind: string, device: NewDevice, ...data: Uint8Array[]): Promise<void> {
  const details = data.length > 0 ? [attribute(INFO.data, ...data)] : [];
  const parts = [...describeDevice(0, device), attribute(LINK.info, attribute(INFO.kind, text(kind)), ...details)];
  await perform({ what: `make the ${kind} device ${device.name}`, type: NEW_LINK, flags: CREATE | EXCLUSIVE, parts });
}

export function addVeth(one: NewDevice, other: NewDevice): Promise<void> {
  return add('veth', one, attribute(VETH_PEER, ...describeDevice(0, other)));
}

/** A plain switch: no spanning tree, and no multicast snooping. */
export function addBridge(device: NewDevice): Promise<void> {
  return add('bridge', device, attribute(BRIDGE_STP, uint32(0)), attribute(BRIDGE_SNOOPING, uint8(0)));
}

export function addIfb(name: string): Promise<void> {
  return add('ifb', { name });
}

export async function setDevice(name: string, settings: DeviceSettings): Promise<void> {
  await perform({ what: `set up ${name}`, type: SET_LINK, parts: describeDevice(numberOf(name), settings) });
}

/** It may be gone already. A veth takes its peer along. */
export function deleteDevice(name: string): Promise<void> {
  return unlessRefused(perform({ what: `delete ${name}`, type: DELETE_LINK, parts: describeDevice(0, { name }) }));
}

/** Asking for one device makes the kernel act on its carrier now, and not up to a second later. */
export function settleCarrier(name: string): Promise<void> {
  return perform({ what: `look at ${name}`, type: GET_LINK, parts: describeDevice(0, { name }) });
}

/** Has a bridge send that MAC's frames to this port of its, wherever else it hears the MAC. */
export async function pinMac(port: string, mac: Mac): Promise<void> {
  const header = [uint8(AF_BRIDGE, 0, 0, 0), uint32(numberOf(port)), uint16(STATIC), uint8(OF_BRIDGE_AND_STICKY, 0)];
  const parts = [...header, attribute(NEIGHBOUR_MAC, macBytes(mac))];
  await perform({ what: `lead the appliance's MAC to ${port}`, type: NEW_NEIGHBOUR, flags: CREATE | REPLACE, parts });
}
