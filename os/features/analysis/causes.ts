/** Words for what decides a packet. */
import type { Outcome, Rule } from '../../analysis/model.ts';
import type { Entry } from '../../config/entry.ts';
import { BUILT_IN_ALLOW, DEFAULT_FILTER } from '../../engine/rules.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import type { Subject } from './inquiry.ts';

const NO_FILTER: Readonly<Record<string, string>> = {
  [DEFAULT_FILTER]: DEFAULT_FILTER,
  [BUILT_IN_ALLOW]: 'the built-in allow',
  '(no-route)': 'no route',
  '(no-address)': 'no address for NAT',
  '(stealth-off)': 'no stealth',
  '(broadcast)': 'no broadcasts',
  '(impossible-source)': "the appliance's own address as source",
  '(tunnel-down)': 'a tunnel that is out of use',
  '(tunnel-source)': 'a source that the tunnel does not admit',
  '(tunnel-peer)': "not the tunnel's peer",
};

export function causeOf({ name, original }: Rule): string {
  return original ? `filter ${name}` : NO_FILTER[name];
}

export function deciderOf({ rule }: Outcome, { configuration }: Subject): Entry {
  return (rule.original && configuration.find(filter, rule.name)) ?? configuration.only(defaultFilter);
}

/** "a, b and c", or "a, b and 7 more". */
export function listed(items: readonly string[], most = 4): string {
  const shown = items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}
