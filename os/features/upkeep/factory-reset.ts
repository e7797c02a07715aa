/** `factory-reset`, and the configurations that it can go back to. */
import type { Configuration } from '../../config/configuration.ts';
import { choice, optional } from '../../config/grammar.ts';
import { describeFileProblem, readConfiguration } from '../../config/reader.ts';
import type { Schema } from '../../config/schema.ts';
import { command } from '../command.ts';
import { needYes } from './consent.ts';
import { replaceConfiguration, review, withPortsOf } from './replacing.ts';

export const ROUTER_LAN = { address: '192.168.77.1/24', range: '192.168.77.100-199' } as const;

const DHCP_SERVER = [
  'subnet inside',
  ' side lan',
  ` address ${ROUTER_LAN.address}`,
  ' nat',
  ` dhcp range ${ROUTER_LAN.range}`,
];
const DHCP_CLIENT = ['subnet outside', ' side wan', ' address dhcp'];

export type FactoryMode = 'plain' | 'dhcp-server' | 'dhcp-client' | 'dhcp-both';

/** Each mode is etc/factory.cfg with these lines after it. */
export const MODES: Readonly<Record<FactoryMode, { readonly help: string; readonly lines: readonly string[] }>> = {
  plain: { help: 'A stealth firewall with no address of its own', lines: [] },
  'dhcp-server': { help: 'Lease 192.168.77.100 to .199 to the LAN, behind NAT', lines: DHCP_SERVER },
  'dhcp-client': { help: 'Take an address from the WAN by DHCP', lines: DHCP_CLIENT },
  'dhcp-both': { help: 'Both: a router for a modem that leases one address', lines: [...DHCP_SERVER, ...DHCP_CLIENT] },
};

export async function readFactory(
  schema: Schema,
  factoryText: string,
  mode: FactoryMode = 'plain',
): Promise<Configuration> {
  const { configuration, problems } = await readConfiguration(schema, [factoryText, ...MODES[mode].lines].join('\n'));
  if (configuration) return configuration;
  throw new Error(`etc/factory.cfg is damaged (${describeFileProblem(problems[0])}). Install Ashlar again.`);
}

export const factoryReset = command({
  words: 'factory-reset',
  help: "Erase the configuration, its revisions, the log and all keys, and go back to the factory's settings",
  area: 'backup',
  notWhileConfiguring: true,
  argument: optional(
    choice(
      Object.fromEntries(Object.entries(MODES).map(([mode, { help }]) => [mode, help])) as Record<FactoryMode, string>,
    ),
  ),
  async run(context, mode) {
    const { appliance, configuration: running } = context;
    const configuration = withPortsOf(running, await readFactory(running.schema, appliance.factoryText, mode));
    review(context, configuration);
    await needYes(context, 'This erases the configuration, every revision, password and key, and the log. Go on?');
    return replaceConfiguration(context, configuration, 'factory-reset', { force: true });
  },
  render: () => "The appliance has the factory's settings.",
});
