// Logging in to a real appliance from a host of the lab.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pty from 'node-pty';
import { childrenOf, inline, Network, until } from './namespaces.ts';
import { Transcript } from './transcript.ts';

export const SELF = '192.0.2.1';
export const SSH = [
  'ssh',
  '-F',
  'none',
  '-oStrictHostKeyChecking=no',
  '-oUserKnownHostsFile=/dev/null',
  '-oLogLevel=ERROR',
];

export const statusOf = (pid) => (existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/status`, 'utf8') : '');
export const servicesOf = (box) => childrenOf(box.daemon.pid).find((pid) => statusOf(pid).includes('ashlar-services'));

/** Waits for telnet or SSH to greet: the services start after `ashlar: ready`. */
export function greeting(host, port = 23, address = SELF) {
  return until(`${address} to greet on port ${port}`, async () => {
    return (await host.run(['nc', '-N', '-w2', address, `${port}`])).stdout;
  });
}

/** A started appliance between two hosts, shared by the tests of a suite as their context. */
export function shareAppliance(suite, optionsFor = (_box) => ({})) {
  async function start(context) {
    context.network = await Network.create();
    Object.assign(context, await inline(context.network));
    await context.box.start(optionsFor(context.box));
    await greeting(context.inside);
  }
  suite.before((context) =>
    start(context).catch((error) => {
      // uvu swallows a hook's error.
      console.error(error);
      throw error;
    }),
  );
  suite.after(({ network }) => network?.close());
}

/** Runs a program on a terminal of its own, as a person would. */
export function onTerminal(host, command, { cols = 80, rows = 24 } = {}) {
  const [program, ...words] = host.commandLine(command);
  const terminal = pty.spawn(program, words, { name: 'xterm', cols, rows });
  const status = new Promise((resolve) => terminal.onExit(({ exitCode }) => resolve(exitCode)));
  return { terminal, status, screen: new Transcript(terminal), type: (keys) => terminal.write(keys) };
}

export const serialDevice = (box) => join(box.host.folder, 'console');

/** Plugs a terminal into the appliance's serial port. socat is the cable, and makes the device. */
export async function plugSerial(box) {
  const session = onTerminal(box.host, ['socat', '-,rawer', `pty,rawer,link=${serialDevice(box)}`]);
  await session.screen.expect('Press Enter to start.');
  const unplug = async () => {
    process.kill(-session.terminal.pid, 'SIGTERM');
    await session.status;
  };
  return { ...session, unplug };
}
