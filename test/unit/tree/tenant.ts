import { description, level } from '../../../os/config/entry.ts';
import { access, user } from '../../../os/features/users/declarations.ts';
import { configurations } from '../../support/random-configurations.ts';

// The tenant may edit level 2, view level 3, and knows nothing of level 4.
const LEVEL_OF = { mine: 2, 'mine-too': 2, locked: 3, classified: 4 };
export const NAMES = Object.keys(LEVEL_OF);
export const HIDDEN = /classified|\$scrypt|made for/i;

function withTenant(editor, backupLevel) {
  const { schema } = editor.base;
  for (const entry of editor.result.entries()) {
    if (entry.kind.form === 'line') continue;
    const nature = schema.natureOf(entry.kind, entry.name);
    if (nature === 'fixed' || nature === 'marker') continue;
    const placed = entry.with(level, LEVEL_OF[entry.name] ?? 2);
    editor.replace(entry.name === 'classified' ? placed.with(description, 'Classified note') : placed);
  }
  for (const [area, line] of Object.entries(access)) {
    editor.replace(editor.result.only(line).with(line.settings.value, { backup: backupLevel, upgrade: 3 }[area] ?? 2));
  }
  editor.apply({ does: 'open', kind: user, name: 'tenant', level: 2 });
  const tenant = editor.result.find(user, 'tenant');
  editor.replace(tenant.with(user.settings.view, [[3, 3]]).with(user.settings.edit, [[2, 2]]));
}

/** Random configurations that hold the tenant. At a `backupLevel` of 4 it may not see secrets either. */
export function tenancies(schema, backupLevel = 4) {
  return configurations(schema, NAMES, (editor) => withTenant(editor, backupLevel));
}
