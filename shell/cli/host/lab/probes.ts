/** Real traffic, sent by ordinary programs. Each probe throws, with what it saw, unless its claim holds. */
import type { Appliance } from './network/appliance.ts';
import type { Host } from './network/host.ts';
import type { Command } from './network/program.ts';
import { until } from './network/until.ts';
import { WEB_NAME, WEB_SERVER } from './surroundings.ts';

/** A proxy or a .curlrc of the user's has no place in the lab. */
export const CURL = ['curl', '--disable', '--noproxy', '*', '--silent', '--show-error', '--max-time', '3'];

export function connection(address: string, port: number | string): string[] {
  return ['nc', '-v', '-n', '-d', '-w', '2', address, `${port}`];
}

/** Runs a command until its output holds `wanted`, and returns that output. */
export async function expect(host: Host, command: Command, wanted: string | RegExp): Promise<string> {
  let output = '';
  const isWanted = async () => {
    ({ output } = await host.run(command));
    return typeof wanted === 'string' ? output.includes(wanted) : wanted.test(output);
  };
  await until('it', isWanted).catch(() => {
    throw new Error(`${host.name} expected ${String(wanted).trim()}, but got: ${output.trim() || 'nothing'}`);
  });
  return output;
}

export async function fetchesAs(host: Host, address: string, server = WEB_NAME): Promise<string> {
  await expect(host, [...CURL, `http://${server}/`], `You are ${address}\n`);
  return `the server saw ${address}`;
}

export async function resolves(host: Host): Promise<string> {
  const output = await expect(host, ['dig', '+time=2', '+tries=1', WEB_NAME], WEB_SERVER);
  return `${WEB_NAME} is ${WEB_SERVER}, says ${output.match(/SERVER: ([^#]+)/)?.[1]}`;
}

export async function pings(host: Host, target: string): Promise<undefined> {
  await expect(host, ['ping', '-n', '-c1', '-W1', target], ' 1 received');
}

export async function travelsBy(host: Host, ...hops: readonly string[]): Promise<string> {
  const path = [...hops, WEB_SERVER];
  const lines = path.map((hop, index) => `^ *${index + 1} +${hop.replaceAll('.', '\\.')} .*\n`).join('');
  await expect(host, ['traceroute', '-n', '-q1', '-N1', '-w1', '-m5', WEB_SERVER], new RegExp(lines, 'm'));
  return path.join(', ');
}

export async function reaches(caller: Host, address: string, port: number, server: Host): Promise<string> {
  await expect(caller, connection(address, port), `This is ${server.name}.`);
  return `${server.name} answered at ${address} port ${port}`;
}

export async function isLeased(leased: string, wanted: RegExp | string): Promise<string> {
  if (typeof wanted === 'string' ? leased === wanted : wanted.test(leased)) return leased;
  throw new Error(`the lease was for ${leased}`);
}

/** Telnet starts at the prompt while no user has a password. */
export async function getsPrompt(host: Host, address: string, hostname: string): Promise<string> {
  await expect(host, connection(address, 23), `${hostname}#`);
  return `telnet ${address} gave ${hostname}#`;
}

export async function pingsFromShell(box: Appliance, target: string): Promise<undefined> {
  await expect(box.host, box.command('exec', `ping ${target} count 1`), /1 (packets )?received/);
}

/** Configuration lines that let a connection through, and those that undo them. */
export interface Control {
  readonly open: readonly string[];
  readonly close: readonly string[];
}

export function bySuspending(filter: string): Control {
  return { open: [`filter ${filter}`, 'suspend'], close: [`filter ${filter}`, 'no suspend'] };
}

export function byResuming(filter: string): Control {
  const { open, close } = bySuspending(filter);
  return { open: close, close: open };
}

export interface Block {
  readonly box: Appliance;
  readonly caller: Host;
  readonly address: string;
  readonly port: number;
  /** By default, a filter that allows the port is added and removed. */
  readonly control?: Control;
}

/** A silent network would pass for a firewall, so the same connection must succeed once the appliance allows it. */
export async function isBlocked({ box, caller, address, port, control }: Block): Promise<string> {
  const { ok, output } = await caller.run(connection(address, port));
  if (ok) throw new Error(`${caller.name} got through: ${output.trim()}`);
  const allow = ['filter lab-control', 'protocol tcp', `target-port ${port}`, 'action allow'];
  await box.configure(...(control?.open ?? allow));
  try {
    await expect(caller, connection(address, port), 'succeeded');
  } finally {
    await box.configure(...(control?.close ?? ['no filter lab-control']), 'do clear sessions all');
  }
  return `port ${port} opened only while the filters allowed it`;
}
