/**
 * Hosts, switches and cables, apart from the machine and from every other such network.
 *
 * All of it lives in one PID namespace whose first process only waits for its input to close. That happens however
 * its maker ends, `kill -9` included. The kernel then ends every program, and with the last of them go the
 * namespaces, which have no names, and all their devices.
 */
import { chmodSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Cable } from './cable.ts';
import { Host, type Port } from './host.ts';
import { Program } from './program.ts';

const KEEPER = `cd /; echo keeping; cat > /dev/null; kill -9 -1 2> /dev/null; rm -rf "$1" || { sleep 1; rm -rf "$1"; }`;

/** Each host has a /run of its own, which would hide a folder there. */
function scratchRoot(): string {
  const folder = realpathSync(tmpdir());
  return /^\/run(\/|$)/.test(folder) ? '/tmp' : folder;
}

export class Switch {
  readonly host: Host;
  #ports = 0;

  constructor(host: Host) {
    this.host = host;
  }

  freePort(): Port {
    return this.host.port(`port${++this.#ports}`);
  }
}

export class Network {
  /** Whether it lives in a user namespace, where there is no BPF. */
  readonly rootless: boolean;
  /** Removed with the network. */
  readonly folder: string;
  readonly #keeper: Program;

  private constructor(rootless: boolean, folder: string, keeper: Program) {
    this.rootless = rootless;
    this.folder = folder;
    this.#keeper = keeper;
  }

  static async create({ rootless = process.getuid?.() !== 0 } = {}): Promise<Network> {
    const folder = mkdtempSync(join(scratchRoot(), 'ashlar-lab-'));
    // Servers that give up root must still reach their files.
    chmodSync(folder, 0o711);
    const user = rootless ? ['--user', '--map-root-user'] : [];
    const apart = ['--pid', '--fork', '--kill-child', '--mount-proc', '--net', '--uts'];
    const keeper = new Program('unshare', ['unshare', ...user, ...apart, 'sh', '-c', KEEPER, 'sh', folder]);
    try {
      await keeper.waitFor(/keeping/);
    } catch {
      rmSync(folder, { recursive: true });
      throw new Error(keeper.output.trim());
    }
    return new Network(rootless, folder, keeper);
  }

  /** The name is also its host name, and must be new to this network. */
  host(name: string): Promise<Host> {
    const user = this.rootless ? ['--user', '--preserve-credentials'] : [];
    const namespaces = [...user, '--pid', '--mount', '--net', '--uts'];
    const enter = (pid: number) => ['nsenter', `--target=${pid}`, ...namespaces, '--wd', '--'];
    return Host.create(name, join(this.folder, name), this.#keeper.pid as number, enter);
  }

  /** A plain learning switch, which itself sends nothing. */
  async switch(name: string): Promise<Switch> {
    const host = await this.host(name);
    await host.must(`
      cd /proc/sys/net
      [ ! -d ipv6 ] || echo 1 > ipv6/conf/default/disable_ipv6
      for setting in bridge/bridge-nf-call-*; do [ ! -w $setting ] || echo 0 > $setting; done
      ip link add name fabric up type bridge mcast_snooping 0`);
    return new Switch(host);
  }

  /** Both ends come up. Unplugging takes the first end down, so name an appliance's port second. */
  async cable(first: Port | Switch, second: Port | Switch, { mtu = 1500 } = {}): Promise<Cable> {
    const ends = [first, second];
    const [near, far] = ends.map((end) => (end instanceof Switch ? end.freePort() : end));
    const cable = await Cable.lay(near, far, mtu);
    for (const [index, { host, name }] of cable.ends.entries()) {
      if (ends[index] instanceof Switch) await host.ip(`link set dev ${name} master fabric`);
    }
    return cable;
  }

  /** Resolves once every program has ended and the folder is gone. */
  async close(): Promise<void> {
    this.#keeper.launcher.stdin.end();
    await this.#keeper.ended;
  }
}
