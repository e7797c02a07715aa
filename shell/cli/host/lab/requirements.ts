/** What the lab needs of the machine, and what to say when it is not there. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Network } from './network/network.ts';
import { environment } from './network/program.ts';

const DEBIAN_PACKAGE_OF: Readonly<Record<string, string>> = {
  unshare: 'util-linux',
  nsenter: 'util-linux',
  mount: 'mount',
  ip: 'iproute2',
  ss: 'iproute2',
  ping: 'iputils-ping',
  curl: 'curl',
  traceroute: 'traceroute',
  dnsmasq: 'dnsmasq-base',
  dig: 'bind9-dnsutils',
  busybox: 'busybox',
  nc: 'netcat-openbsd',
  nft: 'nftables',
};

/** Settings by which distributions forbid user namespaces: the value that forbids, and one that allows. */
const USER_NAMESPACE_SETTINGS = [
  ['kernel.apparmor_restrict_unprivileged_userns', '1', '0'],
  ['kernel.unprivileged_userns_clone', '0', '1'],
  ['user.max_user_namespaces', '0', '10000'],
];

function requirePrograms(): void {
  const folders = environment.PATH.split(':');
  const missing = Object.keys(DEBIAN_PACKAGE_OF).filter((name) => !folders.some((at) => existsSync(join(at, name))));
  if (missing.length === 0) return;
  const packages = [...new Set(missing.map((name) => DEBIAN_PACKAGE_OF[name]))].join(' ');
  throw new Error(`the lab needs ${missing.join(', ')}. On Debian or Ubuntu: sudo apt-get install ${packages}`);
}

function remedy(): string {
  for (const [name, forbids, allows] of USER_NAMESPACE_SETTINGS) {
    const path = `/proc/sys/${name.replaceAll('.', '/')}`;
    if (existsSync(path) && readFileSync(path, 'utf8').trim() === forbids) {
      return `Run it with sudo, or allow user namespaces with: sudo sysctl ${name}=${allows}`;
    }
  }
  return 'Run it as root with CAP_SYS_ADMIN and CAP_NET_ADMIN: with sudo, or in a container started with --privileged.';
}

async function usableNetwork(rootless: boolean): Promise<Network> {
  const network = await Network.create({ rootless });
  try {
    await (await network.host('trial')).ip('link add name near type veth peer name far');
    return network;
  } catch (error) {
    await network.close();
    throw error;
  }
}

/** As root if it can be, else in a user namespace. */
export async function openNetwork(): Promise<Network> {
  if (process.platform !== 'linux') throw new Error('the lab needs Linux, for its network namespaces.');
  requirePrograms();
  const asRoot = process.getuid?.() === 0 ? await usableNetwork(false).catch(() => undefined) : undefined;
  try {
    return asRoot ?? (await usableNetwork(true));
  } catch (error) {
    const cause = (error as Error).message.split('\n').findLast(Boolean);
    throw new Error(`the lab cannot make network namespaces and veth cables here (${cause}).\n${remedy()}`);
  }
}
