/** Steps that keep a device's frames away from the host's own stack, as lines for `tc` and as settings. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { tryEach } from './iproute.ts';

/** The flow cache comes first. Whatever it lets by meets the last filter. */
export const CACHE_FILTER = { priority: 1, handle: 1 } as const;
const LAST_FILTER = { priority: 2, handle: 1 } as const;

/** Of the HTB that holds the lanes. It is unusual, so that no one else's qdisc is taken for it. */
export const LANES_HANDLE = 'e1a0:';

const IPV6_SETTINGS = '/proc/sys/net/ipv6/conf';

/** Verdicts of linux/pkt_cls.h. */
const PASS = 0;
const DROP = 2;
const NEXT_FILTER = 0xffffffff;
const MATCH = 0xffffffff;

export interface FilterPlace {
  readonly priority: number;
  readonly handle: number;
}

function place(device: string, { priority, handle }: FilterPlace): string {
  return `dev ${device} ingress protocol all pref ${priority} handle ${handle} bpf`;
}

/** One instruction of classic BPF, which needs neither the bpf() call nor rights outside a user namespace. */
function returning(value: number): string {
  return `bytecode "1,6 0 0 ${value}"`;
}

function endWith(device: string, filter: string, last: FilterPlace = LAST_FILTER): string[] {
  return [`qdisc replace dev ${device} clsact`, `filter replace ${place(device, last)} ${filter}`];
}

export function dropIngress(device: string): string[] {
  return endWith(device, `direct-action ${returning(DROP)}`);
}

/** A bridge hands frames for 01:80:c2:00:00:01 to 0f up to the host, whatever they carry, so those are dropped. */
export function passToBridge(device: string): string[] {
  const [loadWord, loadHalf, ifEqual, ifAbove, answer] = [32, 40, 21, 37, 6];
  // Each is an operation, how many to skip if true and if false, and an operand.
  const program = [
    [loadWord, 0, 0, 0],
    [ifEqual, 0, 4, 0x0180c200],
    [loadHalf, 0, 0, 4],
    [ifEqual, 2, 0, 0],
    [ifAbove, 1, 0, 0x0f],
    [answer, 0, 0, DROP],
    [answer, 0, 0, PASS],
  ];
  return endWith(
    device,
    `direct-action bytecode "${program.length},${program.map((step) => step.join(' ')).join(',')}"`,
  );
}

export function redirectIngress(device: string, to: string, last?: FilterPlace): string[] {
  return endWith(device, `${returning(MATCH)} action mirred egress redirect dev ${to}`, last);
}

/** Deleting a filter that is not there is an error, so one is put there first. */
export function removeCacheFilter(device: string): string[] {
  return [
    `filter replace ${place(device, CACHE_FILTER)} direct-action ${returning(NEXT_FILTER)}`,
    `filter delete dev ${device} ingress pref ${CACHE_FILTER.priority}`,
  ];
}

export function removeLanes(device: string): string {
  return `qdisc delete dev ${device} root handle ${LANES_HANDLE}`;
}

function setIpv6Disabled(device: string, value: string): boolean {
  try {
    writeFileSync(`${IPV6_SETTINGS}/${device}/disable_ipv6`, value);
    return true;
  } catch {
    return false;
  }
}

/** Else the host would solicit routers and join groups from these devices. */
export async function silenceIpv6(devices: readonly string[]): Promise<void> {
  // A container's /proc/sys is often read-only.
  const unwritable = devices.filter((device) => !setIpv6Disabled(device, '1'));
  await tryEach(
    'ip',
    unwritable.flatMap((device) => [`link set dev ${device} addrgenmode none`, `address flush dev ${device}`]),
  );
}

export function restoreIpv6(device: string): void {
  const usual = `${IPV6_SETTINGS}/default/disable_ipv6`;
  if (existsSync(usual)) setIpv6Disabled(device, readFileSync(usual, 'utf8'));
}

/** Whether br_netfilter applies the host's firewall to what a bridge switches. */
export function hostFiltersBridges(): boolean {
  const setting = '/proc/sys/net/bridge/bridge-nf-call-iptables';
  return existsSync(setting) && readFileSync(setting, 'utf8').trim() === '1';
}
