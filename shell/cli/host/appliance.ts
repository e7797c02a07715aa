/** `ashlar appliance`: what the bootable image's init runs. docs/image.md gives the contract between them. */
import { resolve } from 'node:path';
import { Boot } from '../../../os/runtime/boot/boot.ts';
import { HAS_INIT, IS_RESTART, thisImage, watchHealth } from '../../../os/runtime/init-link.ts';
import { serve, stopSignal, thisHost } from './run.ts';
import type { Invocation } from './subcommand.ts';

interface Flags {
  readonly state: string;
  readonly boot?: string;
  readonly serial?: string;
  readonly screen?: string;
}

const FIRST_VIRTUAL_CONSOLE = '/dev/tty1';

const NOT_THE_IMAGE =
  '"ashlar appliance" takes every NIC of the machine, so only the bootable image may run it. ' +
  'On an ordinary host, use "ashlar run --wan NIC --lan NIC".';

/** Resolves to whether another daemon is to follow. */
async function runDaemon(boot: Boot, signal: ReturnType<typeof stopSignal>): Promise<boolean> {
  const started = await boot.startDaemon();
  if (!started) return true;
  const { daemon, interrupted } = started;
  const stopWatching = watchHealth(daemon.appliance);
  const asked = Promise.race([signal, interrupted.then(() => ({ kind: 'reload' }) as const)]);
  const goesOn = await serve(daemon, asked).finally(stopWatching);
  await boot.afterStop();
  return goesOn;
}

export async function main({ options: flags }: Invocation<Flags>): Promise<number> {
  if (!HAS_INIT) throw new Error(NOT_THE_IMAGE);
  const stopping = new AbortController();
  const signal = stopSignal().finally(() => stopping.abort());
  const host = thisHost();
  const machine = { ...host.machine, image: thisImage(flags.state, flags.boot) };
  const screen = flags.screen ?? (machine.image && FIRST_VIRTUAL_CONSOLE);
  const options = { screen, serial: flags.serial, stateFolder: resolve(flags.state), bootFolder: flags.boot };
  const boot = new Boot(options, { ...host, machine }, stopping.signal);
  try {
    if (!IS_RESTART) await boot.powerOn();
    while (!boot.isRebooting && !stopping.signal.aborted && (await runDaemon(boot, signal)));
    return 0;
  } finally {
    stopping.abort();
  }
}
