/** Between the names of sides and the engine's numbers for them, which for a tunnel follow from its `number`. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Reference } from '../../config/reference.ts';
import type { Rights } from '../../config/rights.ts';
import { isTunnel, rowOf, SIDE_NAMES, type Side, TUNNELS } from '../../engine/rules.ts';
import { tunnel } from './declarations.ts';

export function sideOfTunnel(entry: Entry): Side {
  return TUNNELS + entry.get(tunnel.settings.number);
}

/** `tunnel` is every tunnel. */
export function sidesNamed(name: string | Reference, configuration: Configuration): Side[] {
  if (name === 'tunnel') return configuration.all(tunnel).map(sideOfTunnel);
  if (typeof name === 'string') return [SIDE_NAMES.indexOf(name)];
  const entry = configuration.resolve(name);
  return entry ? [sideOfTunnel(entry)] : [];
}

function tunnelText(entry: Entry | undefined, rights: Rights): string {
  return entry && rights.mayView(entry) ? `tunnel:${entry.name}` : 'tunnel';
}

/** A tunnel that the user may not view has no name. */
export function sideText(name: string | Reference, configuration: Configuration, rights: Rights): string {
  return typeof name === 'string' ? name : tunnelText(configuration.resolve(name), rights);
}

/** The same, from the engine's number. */
export function sideNamer(configuration: Configuration, rights: Rights): (side: Side) => string {
  const entryOf = (side: Side) => configuration.all(tunnel).find((entry) => sideOfTunnel(entry) === side);
  return (side) => (isTunnel(side) ? tunnelText(entryOf(side), rights) : SIDE_NAMES[rowOf(side)]);
}
