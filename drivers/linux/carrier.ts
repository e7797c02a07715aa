/**
 * The network namespace that holds the tunnels' UDP sockets. Its one link leads to the engine, and it ends with the
 * daemon. It is apart from the services', so a fault there neither stops a tunnel nor reaches its ports.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { INNER } from '../../os/engine/rules.ts';
import { ipInNamespaceOf, PATH, run } from './iproute.ts';
import { linesTowardEngine } from './self-link.ts';

export const CARRIER_MTU = 1500;
/** Next to the services' id, which no distribution hands out either. */
const WIREGUARD_ID = 65528;
const START_WAIT_MS = 10_000;

/** Its own /run keeps wireguard-go's sockets private. Outer packets may be fragmented, as the kernel's always may. */
const FURNISH = [
  'mount -t tmpfs -o mode=755 tmpfs /run',
  'mkdir -m 777 /run/wireguard',
  'echo 1 > /proc/sys/net/ipv4/ip_no_pmtu_disc',
  'echo furnished',
  'read -r line',
].join(' && ');

/** Only root can make a TUN device where the node is not open to all. */
function identity(): string[] {
  const isOpenToAll = ((statSync('/dev/net/tun', { throwIfNoEntry: false })?.mode ?? 0) & 0o006) === 0o006;
  return isOpenToAll ? [`--reuid=${WIREGUARD_ID}`, `--regid=${WIREGUARD_ID}`, '--clear-groups'] : [];
}

/** A child that is kept away from the daemon's terminal, and whose last words are remembered. */
export class Child {
  /** Resolves with what it last wrote. */
  readonly ended: Promise<string>;
  readonly process: ChildProcess;
  isRunning = true;

  constructor([program, ...args]: readonly string[]) {
    this.process = spawn(program, args, { cwd: '/', env: { PATH }, detached: true });
    let output = '';
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        output = (output + text).slice(-500);
      });
    }
    this.ended = new Promise<string>((resolve) => {
      this.process.on('error', (error) => resolve(error.message));
      this.process.on('close', () => resolve(output.trim().split('\n').at(-1) ?? ''));
    }).finally(() => {
      this.isRunning = false;
    });
  }

  async end(): Promise<void> {
    if (this.isRunning) this.process.kill('SIGKILL');
    await this.ended;
  }
}

export class Carrier {
  private readonly holder = new Child(['unshare', '--net', '--mount', 'sh', '-c', FURNISH]);

  static async create(): Promise<Carrier> {
    const carrier = new Carrier();
    const { process: child, ended } = carrier.holder;
    const outcome = await Promise.race([once(child.stdout as NodeJS.ReadableStream, 'data'), ended]);
    if (typeof outcome === 'string') throw new Error(`its network namespace could not be made: ${outcome}`);
    return carrier;
  }

  get pid(): number {
    return this.holder.process.pid as number;
  }

  get isRunning(): boolean {
    return this.holder.isRunning;
  }

  /** `link` is the inner end of a veth pair, which is already here. */
  connect(link: string): Promise<void> {
    return ipInNamespaceOf(this.pid, linesTowardEngine(link, [INNER.carrier]));
  }

  /** Makes a WireGuard device here, and hands it to the daemon's namespace. Returns its wireguard-go, if it needs one. */
  async makeDevice(name: string): Promise<Child | undefined> {
    const helper = await ipInNamespaceOf(this.pid, [`link add ${name} type wireguard`]).then(
      () => undefined,
      () => this.startWireguardGo(name),
    );
    await ipInNamespaceOf(this.pid, [`link set dev ${name} netns ${process.pid}`]).catch(async (error) => {
      await helper?.end();
      throw error;
    });
    return helper;
  }

  /** Runs lines of shell in which `wg` finds every device. Keys go by this way, and never as arguments. */
  script(lines: readonly string[]): Promise<string> {
    return run(['nsenter', `--mount=/proc/${this.pid}/ns/mnt`, 'sh', '-s'], lines);
  }

  end(): Promise<void> {
    return this.holder.end();
  }

  private async startWireguardGo(name: string): Promise<Child> {
    const enter = ['nsenter', `--target=${this.pid}`, '--net', '--mount'];
    const rights = ['bounding-set', 'inh-caps', 'ambient-caps'].map((set) => `--${set}=-all,+net_admin`);
    const confine = ['setpriv', '--no-new-privs', '--pdeathsig=KILL', ...rights, ...identity()];
    const socket = `/proc/${this.pid}/root/run/wireguard/${name}.sock`;
    // One that was killed has left its socket behind.
    rmSync(socket, { force: true });
    const helper = new Child([...enter, ...confine, 'wireguard-go', '--foreground', name]);
    const deadline = performance.now() + START_WAIT_MS;
    while (helper.isRunning && performance.now() < deadline) {
      if (statSync(socket, { throwIfNoEntry: false })) return helper;
      await sleep(10);
    }
    await helper.end();
    throw new Error(`this kernel has no WireGuard, and wireguard-go did not start: ${await helper.ended}`);
  }
}
