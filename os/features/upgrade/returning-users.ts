/** What going back to the other slot's configuration would do to passwords, keys and rights. */
import { join } from 'node:path';
import { changesBetween } from '../../config/changes.ts';
import type { Configuration } from '../../config/configuration.ts';
import { readConfiguration } from '../../config/reader.ts';
import type { Rights } from '../../config/rights.ts';
import type { Schema } from '../../config/schema.ts';
import { Revisions } from '../../config/store/revisions.ts';
import { REVISIONS_FOLDER } from '../../config/store/store.ts';
import { user } from '../users/declarations.ts';
import type { Slot } from './slot.ts';

/** Nothing when this version cannot read it. */
async function configurationOf(slot: Slot, schema: Schema): Promise<Configuration | undefined> {
  const revisions = await Revisions.open(join(slot.stateFolder, REVISIONS_FOLDER)).catch(() => undefined);
  const recovery = await revisions?.recover(({ text }) => readConfiguration(schema, text));
  return recovery?.found?.value.configuration;
}

/** Nothing when the slot has the users that there are now. */
export async function warningOfReturn(slot: Slot, running: Configuration, rights: Rights): Promise<string | undefined> {
  const warning = `The users come back with the passwords, keys and rights that they had in slot ${slot.name}.`;
  const returning = await configurationOf(slot, running.schema);
  if (!returning) return warning;
  const changed = changesBetween(running, returning, [], {
    kinds: [user],
    visible: (entry) => rights.mayView(entry),
  }).map(({ before, after }) => (after ?? before)?.name);
  return changed.length > 0 ? `${warning} That undoes the changes to: ${changed.join(', ')}.` : undefined;
}
