/** Which NICs the daemon takes. Each flag wins over its `port` line. */
import type { Configuration } from '../config/configuration.ts';
import { sameValue } from '../config/entry.ts';
import type { CommitRequest } from '../features/appliance.ts';
import type { Machine } from '../features/operations.ts';
import { ports } from '../features/system/declarations.ts';

export interface PortFlags {
  readonly wan?: string;
  readonly lan?: readonly string[];
}

export type Ports = Required<PortFlags>;

export interface PortPolicy {
  /** Throws an error that is fit for the user. */
  choose(configuration: Configuration): Ports;
  /** Throws the same if a start with this configuration would fail. */
  checkStart(configuration: Configuration): void;
  /** Why the commit is refused, in whole sentences. */
  objection?(request: CommitRequest): string | undefined;
  /** What the author of a change should know. */
  warnings(after: Configuration, before: Configuration): string[];
}

/** On an ordinary host, where Ashlar touches only what it was given. */
export function givenPorts(flags: PortFlags, machine: Machine): PortPolicy {
  return {
    choose: (configuration) => choosePorts(flags, configuration),
    checkStart(configuration) {
      const { wan, lan } = choosePorts(flags, configuration);
      const absent = [wan, ...lan].find((name) => !machine.nics().includes(name));
      if (absent) throw new Error(`this machine has no port ${absent}.`);
    },
    warnings: (after, before) => portWarnings(after, before, flags, machine),
  };
}

function choosePorts(flags: PortFlags, configuration: Configuration): Ports {
  const wan = flags.wan ?? configuration.get(ports.wan);
  const lan = flags.lan ?? configuration.get(ports.lan);
  const missing = (side: string) =>
    new Error(
      `no ${side.toUpperCase()} port is named. Give --${side} NIC, or a configuration with "port ${side} NIC".`,
    );
  if (wan === undefined) throw missing('wan');
  if (lan === undefined) throw missing('lan');
  if (lan.includes(wan)) throw new Error(`${wan} cannot be both the WAN port and a LAN port.`);
  return { wan, lan: [...new Set(lan)] };
}

/** NICs are taken only at the start, so the author of a changed `port` line is told what it will do. */
function portWarnings(after: Configuration, before: Configuration, flags: PortFlags, machine: Machine) {
  return (['wan', 'lan'] as const).flatMap((side) => {
    const { value } = ports[side].settings;
    const [is, was] = [after, before].map((configuration) => configuration.only(ports[side]).get<unknown>(value));
    if (sameValue(value, is, was)) return [];
    if (flags[side]) return is ? [`"port ${side}" has no effect while Ashlar is started with --${side}.`] : [];
    if (!is) return [`Without "port ${side}", the next start needs --${side}.`];
    const absent = [is as string | string[]].flat().find((name) => !machine.nics().includes(name));
    const caveat = absent ? ` This machine has no ${absent}, so that start would fail.` : '';
    return [`"port ${side}" takes effect at the next start or "reload".${caveat}`];
  });
}
