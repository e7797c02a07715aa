/** Named lists of addresses or ports, which matches use as `@NAME`. */
import type { Configuration } from '../../config/configuration.ts';
import { namedEntries, type Report, setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { list } from '../../config/grammar.ts';
import { addressRange, orNamedAddresses } from '../../config/values/addresses.ts';
import { portOrGroup } from '../../config/values/protocols.ts';

const address = setting('address', list(orNamedAddresses(addressRange), { syntax: 'ADDRESSES' }), 'Its addresses', {
  label: 'Addresses',
});
const port = setting('port', list(portOrGroup, { syntax: 'PORTS' }), 'Its ports', { label: 'Ports' });

export const group = namedEntries({
  keyword: 'group',
  area: 'filters',
  help: 'A named list of addresses or of ports, used as @NAME',
  settings: { address, port },
  check(entry, report) {
    if (entry.has(address) && entry.has(port)) {
      report.error({ entry, setting: port }, 'A group holds addresses or ports, not both. Make two groups.');
    } else if (!entry.has(address) && !entry.has(port)) {
      report.error({ entry }, 'It needs the line "address ADDRESSES" or "port PORTS".');
    }
  },
});

const DEEPEST_NESTING = 8;

export function checkNesting(configuration: Configuration, report: Report): void {
  const inner = (entry: Entry) =>
    entry.references.flatMap((reference) => (reference.kind === 'group' && configuration.resolve(reference)) || []);
  // Each round keeps the groups that hold one which was kept before. Those in a circle are kept for ever.
  let deep = new Set(configuration.all(group));
  for (let depth = 0; depth < DEEPEST_NESTING; depth++) {
    const previous = deep;
    deep = new Set([...previous].filter((entry) => inner(entry).some((held) => previous.has(held))));
  }
  for (const entry of deep) {
    report.error({ entry }, `Its groups hold each other in a circle, or more than ${DEEPEST_NESTING} deep.`);
  }
}
