/** `ashlar run`: the daemon on this machine's NICs, until a signal stops it. */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { returnFreedMemory } from '../../../drivers/linux/allocator.ts';
import { plainText, quoted } from '../../../os/config/plain-text.ts';
import { proved } from '../../../os/features/analysis/file-problems.ts';
import { Daemon, type DaemonOptions, type Surroundings } from '../../../os/runtime/daemon.ts';
import { startForwarding } from '../../../os/runtime/forwarding.ts';
import { reportToSystemd } from '../../../os/runtime/heartbeat.ts';
import { THIS_MACHINE } from '../../../os/runtime/machine.ts';
import { startServices } from '../../../os/runtime/services.ts';
import { systemClock } from '../../../os/runtime/system-clock.ts';
import { openConversation } from '../../tree/dialogue.ts';
import { readConfigurationFile } from './configuration-file.ts';
import { type Invocation, UsageError } from './subcommand.ts';

interface Flags {
  readonly wan?: string;
  readonly lan?: readonly string[];
  readonly state: string;
  readonly config?: string;
  readonly serial?: string;
  readonly 'no-cache'?: boolean;
  readonly 'max-sessions'?: string;
}

const [FEWEST_SESSIONS, MOST_SESSIONS] = [16, 4_000_000];

function readMaxSessions(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= FEWEST_SESSIONS && Number(text) <= MOST_SESSIONS) return Number(text);
  throw new UsageError(
    `--max-sessions takes a number from ${FEWEST_SESSIONS} to ${MOST_SESSIONS}, not ${quoted(text)}.`,
  );
}

async function readGivenConfiguration(path: string | undefined) {
  if (path === undefined) return undefined;
  const { configuration } = await readConfigurationFile(path, process.stderr, proved);
  if (!configuration) throw new Error(`${plainText(path)} is refused, and nothing was changed.`);
  return configuration;
}

export function thisHost(): Surroundings {
  return {
    clock: systemClock(),
    machine: THIS_MACHINE,
    // This file runs only as part of the bundle in dist/.
    factoryText: readFileSync(new URL('../etc/factory.cfg', import.meta.url), 'utf8'),
    startForwarding,
    startServices,
    openConversation,
    tell: (text) => process.stderr.write(`ashlar: ${plainText(text)}\n`),
  };
}

/** Later signals are ignored, since a stop that is cut short leaves the ports up. */
export function stopSignal(): Promise<{ readonly kind: 'signal' }> {
  // The line must not go down with the terminal that the daemon was started from.
  process.on('SIGHUP', () => {});
  return new Promise((stop) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => stop({ kind: 'signal' }));
  });
}

/** Runs a daemon until it asks to be stopped or the signal comes. Resolves to whether another is to follow it. */
export async function serve(daemon: Daemon, signal: Promise<{ readonly kind: 'signal' | 'reload' }>): Promise<boolean> {
  // A slip in one command or feature must not take the line down.
  process.removeAllListeners('unhandledRejection').on('unhandledRejection', (error) => daemon.reportFault(error));
  const stopTrimming = returnFreedMemory();
  process.stdout.write('ashlar: ready\n');
  const ending = await Promise.race([signal, daemon.ending]).finally(stopTrimming);
  await daemon.stop();
  if (ending.kind === 'failure') throw new Error(`forwarding has failed: ${ending.error.message}`);
  return ending.kind === 'reload';
}

async function runDaemon(options: DaemonOptions, signal: ReturnType<typeof stopSignal>): Promise<boolean> {
  const host = thisHost();
  const daemon = await Daemon.start(options, host);
  const stopReporting = reportToSystemd(daemon.appliance.dataplane, host.tell);
  return serve(daemon, signal).finally(stopReporting);
}

export async function main({ options: flags }: Invocation<Flags>): Promise<number> {
  let options: DaemonOptions = {
    wan: flags.wan,
    lan: flags.lan,
    stateFolder: resolve(flags.state),
    serial: flags.serial,
    cache: !flags['no-cache'],
    maxSessions: readMaxSessions(flags['max-sessions']),
    configuration: await readGivenConfiguration(flags.config),
  };
  const signal = stopSignal();
  while (await runDaemon(options, signal)) options = { ...options, configuration: undefined };
  return 0;
}
