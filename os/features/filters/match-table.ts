/** An entry's match, as the rows and columns of a `show` command. */
import type { Entry } from '../../config/entry.ts';
import type { View } from '../../config/printer.ts';
import { addressColumn, type Column, column, shortened } from '../layout.ts';
import { match } from './match.ts';

/** `settings` are those of a kind that has its own two for addresses. */
export function matchData(
  entry: Entry,
  view: View,
  { source, target }: Pick<typeof match, 'source' | 'target'> = match,
) {
  return {
    from: view.valueText(entry, match.from),
    to: view.valueText(entry, match.to),
    protocol: view.valueText(entry, match.protocol),
    source: view.valueText(entry, source),
    sourcePort: view.valueText(entry, match.sourcePort),
    target: view.valueText(entry, target),
    targetPort: view.valueText(entry, match.targetPort),
  };
}

function addressAndPort(address: string, port: string): string {
  return port === 'any' ? shortened(address) : `${shortened(address)} port ${shortened(port)}`;
}

export const MATCH_COLUMNS: readonly Column<ReturnType<typeof matchData>>[] = [
  column('From', (row) => row.from),
  column('To', (row) => row.to),
  column('Protocol', (row) => shortened(row.protocol)),
  addressColumn('Source', (row) => addressAndPort(row.source, row.sourcePort)),
  addressColumn('Target', (row) => addressAndPort(row.target, row.targetPort)),
];
