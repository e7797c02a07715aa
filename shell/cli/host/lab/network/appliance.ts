/** The built `ashlar run`, in a host of its own. */
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Host, Port } from './host.ts';
import type { Network } from './network.ts';
import type { Outcome, Program } from './program.ts';

function packageAbove(path: string): string {
  const folder = dirname(path);
  return existsSync(join(folder, 'package.json')) || folder === path ? folder : packageAbove(folder);
}

/** The same from the sources and from the bundle. */
export const PACKAGE_ROOT = packageAbove(fileURLToPath(import.meta.url));
export const ASHLAR: readonly string[] = [process.execPath, join(PACKAGE_ROOT, 'dist/ashlar.js')];

export interface StartOptions {
  /** The text of a configuration. Without one it starts from what it has stored, or the factory's. */
  readonly config?: string;
  /** On by default, except in a user namespace. */
  readonly cache?: boolean;
  /** More words for `ashlar run`. */
  readonly flags?: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
}

export class Appliance {
  readonly host: Host;
  readonly state: string;
  readonly wan: Port;
  /** The first LAN port. They are named `lan`, `lan2`, `lan3` and so on. */
  readonly lan: Port;
  readonly lans: readonly Port[];
  readonly #canCache: boolean;
  #daemon: Program | undefined;

  private constructor(host: Host, lanPorts: number, canCache: boolean) {
    this.host = host;
    this.state = join(host.folder, 'state');
    this.wan = host.port('wan');
    this.lans = Array.from({ length: lanPorts }, (_, index) => host.port(index === 0 ? 'lan' : `lan${index + 1}`));
    this.lan = this.lans[0];
    this.#canCache = canCache;
  }

  /** Cable every port, then `start` it. */
  static async create(network: Network, name = 'ashlar', { lanPorts = 1 } = {}): Promise<Appliance> {
    const host = await network.host(name);
    // Its ports come up when they are cabled, and must say nothing before the daemon has them.
    await host.run('echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6');
    return new Appliance(host, lanPorts, !network.rootless);
  }

  /** The latest `ashlar run`, with its output. */
  get daemon(): Program {
    if (!this.#daemon) throw new Error(`${this.host.name} has not been started`);
    return this.#daemon;
  }

  /** Resolves at `ashlar: ready`. It may be started again after `stop`, and keeps its state folder. */
  async start({ config, cache = this.#canCache, flags = [], env }: StartOptions = {}): Promise<void> {
    const words = [
      ...['--wan', this.wan.name, ...this.lans.flatMap(({ name }) => ['--lan', name])],
      ...(config === undefined ? [] : ['--config', this.host.write('start.cfg', config)]),
      ...(cache ? [] : ['--no-cache']),
    ];
    this.#daemon = this.host.start(this.command('run', ...words, ...flags), env);
    await this.#daemon.waitFor(/^ashlar: ready/m);
  }

  /** Signals the daemon alone, and waits for it to end. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    await this.daemon.kill(signal);
    return this.daemon.ended;
  }

  /** The words of an `ashlar` command that takes this appliance's state folder. */
  command(name: string, ...words: readonly string[]): string[] {
    return [...ASHLAR, name, '--state', this.state, ...words];
  }

  /** `ashlar exec`, which must accept every line. Returns what it printed. */
  exec(...lines: readonly string[]): Promise<string> {
    return this.host.must(this.command('exec', ...lines));
  }

  /** `ashlar exec`, whatever its status. */
  attempt(...lines: readonly string[]): Promise<Outcome> {
    return this.host.run(this.command('exec', ...lines));
  }

  /** Types the lines in configuration mode, and commits them. */
  configure(...lines: readonly string[]): Promise<string> {
    return this.exec('configure terminal', ...lines, 'end');
  }

  /** `show WHAT | json`, parsed. */
  async show<T>(what: string): Promise<T> {
    return JSON.parse(await this.exec(`show ${what} | json`));
  }
}
