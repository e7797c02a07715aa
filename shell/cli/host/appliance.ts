/** `ashlar appliance`: what the bootable image's init runs. docs/image.md gives the contract between them. */
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { Daemon } from '../../../os/runtime/daemon.ts';
import { thisImage, watchHealth } from '../../../os/runtime/init-link.ts';
import { serve, stopSignal, thisHost } from './run.ts';
import type { Invocation } from './subcommand.ts';

interface Flags {
  readonly state: string;
  readonly boot?: string;
  readonly serial?: string;
}

function nicsInBusOrder(): string[] {
  const deviceOf = (name: string) => `/sys/class/net/${name}/device`;
  return readdirSync('/sys/class/net')
    .filter((name) => existsSync(deviceOf(name)))
    .sort((a, b) => (realpathSync(deviceOf(a)) < realpathSync(deviceOf(b)) ? -1 : 1));
}

export async function main({ options: flags }: Invocation<Flags>): Promise<number> {
  const signal = stopSignal();
  const host = thisHost();
  const image = thisImage(flags.state, flags.boot);
  for (;;) {
    const [wan, ...lan] = nicsInBusOrder();
    if (lan.length === 0) throw new Error('a firewall needs two NICs.');
    const options = { wan, lan, stateFolder: resolve(flags.state), serial: flags.serial, cache: true };
    const daemon = await Daemon.start(options, { ...host, machine: { ...host.machine, image } });
    const stopWatching = watchHealth(daemon.appliance);
    if (!(await serve(daemon, signal).finally(stopWatching))) return 0;
  }
}
