/** A machine of the lab: network, mount and host-name namespaces of its own. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, type Outcome, Program, wordsOf } from './program.ts';
import { PATIENCE_MS, until } from './until.ts';

export interface Port {
  readonly host: Host;
  readonly name: string;
}

export interface RunOptions {
  readonly input?: string | Uint8Array;
  readonly env?: NodeJS.ProcessEnv;
  /** It is killed after this long, and its status is null. */
  readonly timeoutMs?: number;
}

export interface Addressing {
  /** With their prefix lengths, of either family. */
  readonly addresses: readonly string[];
  readonly gateways?: readonly string[];
  readonly dns?: string;
}

/**
 * DHCP clients and servers write to /etc, /run and /var/lib, so each host gets its own. Its /etc is made of links
 * to a read-only view of the machine's, less the files that name things and the hooks that would reconfigure it.
 * Each lab's appliance has a new SSH key, which must stay out of the user's own known_hosts.
 */
const FURNISH = `
  set -e
  hostname "$1"
  mount -t sysfs sysfs /sys
  mount -t tmpfs -o mode=755 tmpfs /run
  for folder in /var/lib/dhcp /var/lib/misc; do [ ! -d $folder ] || mount -t tmpfs tmpfs $folder; done
  mkdir -p /run/machine/etc /run/etc
  ln -s /usr /lib /var /proc /run/machine
  mount --rbind /etc /run/machine/etc
  mount -o remount,bind,ro /run/machine/etc 2>/dev/null || true
  ln -s /run/machine/etc/* /run/etc
  cd /run/etc
  rm -f resolv.conf resolvconf hosts hostname nsswitch.conf dhcp dnsmasq.conf dnsmasq.d ssh
  mkdir dhcp ssh
  echo 'UserKnownHostsFile /run/known_hosts' > ssh/ssh_config
  echo 'send host-name = gethostname();' > dhcp/dhclient.conf
  echo "$1" > hostname
  printf '127.0.0.1 localhost %s\\n::1 localhost\\n' "$1" > hosts
  printf 'passwd: files\\ngroup: files\\nhosts: files dns\\n' > nsswitch.conf
  : > resolv.conf
  mount --bind /run/etc /etc
  cd /proc/sys/net
  echo 0 > ipv4/ip_forward
  for kind in all default; do
    echo 0 > ipv4/conf/$kind/rp_filter
    [ -d ipv6 ] || continue
    echo 0 > ipv6/conf/$kind/accept_dad
    echo 1 > ipv6/conf/$kind/keep_addr_on_down
  done
  ip link set lo up
  [ -r "$2" ] && cd "$2" || cd /
  echo furnished $$
  exec sleep infinity
`;

export class Host {
  readonly name: string;
  /** A scratch folder, at the same path inside the host and out. */
  readonly folder: string;
  /** The PID of the process that holds its namespaces, as programs in the lab see it: for `ip link ... netns PID`. */
  readonly labPid: number;
  readonly #enter: readonly string[];

  private constructor(name: string, folder: string, labPid: number, enter: readonly string[]) {
    this.name = name;
    this.folder = folder;
    this.labPid = labPid;
    this.#enter = enter;
  }

  /** `enter` gives the words that run a program in the namespaces of a process of the lab. */
  static async create(name: string, folder: string, lab: number, enter: (pid: number) => string[]): Promise<Host> {
    mkdirSync(folder);
    const unshare = ['unshare', '--net', '--mount', '--uts'];
    const furnish = ['sh', '-c', FURNISH, 'sh', name, process.cwd()];
    const holder = new Program(`host ${name}`, [...enter(lab), ...unshare, ...furnish]);
    const [, labPid] = await holder.waitFor(/furnished (\d+)\n/);
    return new Host(name, folder, Number(labPid), enter(holder.pid as number));
  }

  port(name: string): Port {
    return { host: this, name };
  }

  /** The words that run `command` here: for a terminal, or for `spawn` with streams of one's own. */
  commandLine(command: Command): string[] {
    return [...this.#enter, ...wordsOf(command)];
  }

  /** Starts a program and leaves it running, with its input open. It ends with the network at the latest. */
  start(command: Command, env?: NodeJS.ProcessEnv): Program {
    const text = typeof command === 'string' ? command : command.join(' ');
    return new Program(`"${text}" on ${this.name}`, this.commandLine(command), env);
  }

  /** Runs a program to its end, whatever its status. */
  async run(command: Command, { input, env, timeoutMs = 2 * PATIENCE_MS }: RunOptions = {}): Promise<Outcome> {
    const program = this.start(command, env);
    program.launcher.stdin.end(input);
    const timer = setTimeout(() => program.stop('SIGKILL'), timeoutMs);
    return program.ended.finally(() => clearTimeout(timer));
  }

  /** Runs a program that must succeed, and returns its standard output. */
  async must(command: Command, options?: RunOptions): Promise<string> {
    const { ok, status, stdout, output } = await this.run(command, options);
    if (ok) return stdout;
    throw new Error(`"${wordsOf(command).join(' ')}" on ${this.name} failed (${status ?? 'killed'}): ${output.trim()}`);
  }

  /** Runs lines of `ip`, such as `route add default via 10.0.0.1`, in one process. */
  async ip(...lines: readonly string[]): Promise<void> {
    await this.must(['ip', '-batch', '-'], { input: `${lines.join('\n')}\n` });
  }

  async configure(port: string, { addresses, gateways = [], dns }: Addressing): Promise<void> {
    await this.ip(
      ...addresses.map((address) => `address add ${address} dev ${port}`),
      ...gateways.map((gateway) => `route add default via ${gateway} dev ${port}`),
    );
    if (dns) await this.must(['tee', '/etc/resolv.conf'], { input: `nameserver ${dns}\n` });
  }

  /** Sets one of this host's own settings under /proc/sys/net, such as `ipv4/ip_forward`. */
  async set(setting: string, value: string | number): Promise<void> {
    await this.must(['tee', `/proc/sys/net/${setting}`], { input: `${value}\n` });
  }

  async becomeRouter(): Promise<void> {
    await this.must('cd /proc/sys/net; echo 1 > ipv4/ip_forward; [ ! -d ipv6 ] || echo 1 > ipv6/conf/all/forwarding');
  }

  async mac(port: string): Promise<string> {
    return (await this.must(['cat', `/sys/class/net/${port}/address`])).trim();
  }

  /** Writes a file in the scratch folder, and returns its path. */
  write(name: string, content: string | Uint8Array): string {
    const path = join(this.folder, name);
    writeFileSync(path, content);
    return path;
  }

  /** Starts a server, and waits until something here listens on its port. */
  async serve(protocol: 'tcp' | 'udp', port: number, command: Command): Promise<Program> {
    const server = this.start(command);
    await until(`${server.label} to listen on ${protocol} port ${port}`, () => {
      if (!server.running) throw new Error(`${server.label} ended: ${server.output.trim()}`);
      return this.must(['ss', '-Hln', `--${protocol}`, `sport = :${port}`]);
    });
    return server;
  }
}
