/** The names by which browsers may call the appliance. */
import type { Configuration } from '../../config/configuration.ts';
import { line, setting } from '../../config/declaration.ts';
import { list } from '../../config/grammar.ts';
import { domainName } from '../../config/values/addresses.ts';
import { APPLIANCE_NAME } from '../../engine/rules.ts';
import { fullName, hostname } from '../system/declarations.ts';

export const webNames = line(
  'setup',
  setting('web names', list(domainName, { syntax: 'NAMES' }), 'Further DNS names by which the web pages are reached', {
    group: 'Services',
  }),
  { seeAlso: ['show certificate', 'certificate install', 'certificate renew'] },
);

export function ownNames(configuration: Configuration): string[] {
  const names = [
    APPLIANCE_NAME,
    configuration.get(hostname),
    fullName(configuration),
    configuration.get(webNames) ?? [],
  ];
  return [...new Set(names.flat().map((name) => name.toLowerCase()))];
}
