/** JSON Schemas of what the API takes and gives. */
import { hasNames } from '../../../os/config/declaration.ts';
import type { KindOutline, SettingOutline, TypeOutline } from '../../tree/desk/outline.ts';
import { STATUSES } from '../refusal.ts';

export type Schema = Readonly<Record<string, unknown>>;

export const ref = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });
export const arrayOf = (items: Schema): Schema => ({ type: 'array', items });

export const TEXT = { type: 'string' };
const TEXTS = arrayOf(TEXT);
export const FLAG = { type: 'boolean' };
const COUNT = { type: 'integer' };

const orNull = (type: string, description: string): Schema => ({ type: [type, 'null'], description });

/** Later versions may add fields. */
export function answerOf(properties: Readonly<Record<string, Schema>>, optional: readonly string[] = []): Schema {
  return { type: 'object', properties, required: Object.keys(properties).filter((key) => !optional.includes(key)) };
}

/** Such as `DnsServer`. */
export function titleOf(words: string): string {
  return words.replace(/(?:^|[ -])(\w)/g, (_, letter: string) => letter.toUpperCase());
}

function itemSchema(type: TypeOutline): Schema {
  return type.kind === 'choice' ? { ...TEXT, enum: Object.keys(type.words) } : TEXT;
}

function typeSchema({ type, repeatable }: SettingOutline): Schema {
  if (repeatable) return TEXTS;
  if (type.kind === 'list') return arrayOf(itemSchema(type.item));
  if (type.kind === 'number') return { ...COUNT, minimum: type.min, maximum: type.max };
  return type.kind === 'switch' ? FLAG : itemSchema(type);
}

function settingSchema(setting: SettingOutline): Schema {
  const { help, keyword, type, canBeOff, writeOnly } = setting;
  const canBeFalse = canBeOff && type.kind !== 'switch';
  return {
    description: `${help}. In the shell: \`${`${keyword} ${type.syntax}`.trim()}\``,
    anyOf: [typeSchema(setting), ...(canBeFalse ? [FLAG] : []), { type: 'null' }],
    default: setting.default,
    writeOnly: writeOnly || undefined,
  };
}

export function valuesSchema({ help, settings }: KindOutline): Schema {
  const properties = Object.fromEntries(settings.map((setting) => [setting.key, settingSchema(setting)]));
  return { type: 'object', description: help, properties };
}

export function entrySchema(values: Schema): Schema {
  return { allOf: [ref('Entry'), answerOf({ values })] };
}

export function editSchema(kind: KindOutline, values: Schema, method: 'POST' | 'PUT' | 'PATCH'): Schema {
  const place = (side: string) => ({ ...TEXT, description: `Puts it ${side} the entry with this name.` });
  const items = (verb: string) => ({ ...values, description: `Items to ${verb} lists.` });
  return {
    type: 'object',
    properties: {
      ...(hasNames(kind) && method !== 'PUT' && { name: { ...TEXT, description: 'Its new name.' } }),
      values,
      ...(kind.form === 'ordered' && { before: place('before'), after: place('after') }),
      ...(method === 'PATCH' && { add: items('add to'), remove: items('remove from') }),
    },
    required: { POST: ['name'], PUT: ['values'], PATCH: [] }[method],
  };
}

export const SHARED_SCHEMAS: Readonly<Record<string, Schema>> = {
  Standing: answerOf({
    hostname: TEXT,
    user: TEXT,
    viewAreas: TEXTS,
    editAreas: TEXTS,
    undoInMs: orNull('integer', 'While a commit awaits `confirm`.'),
    openapi: TEXT,
  }),
  Entry: answerOf({
    kind: TEXT,
    name: { type: ['string', 'null'] },
    version: { ...TEXT, description: 'Its ETag, less the quotes.' },
    mayEdit: FLAG,
    values: { type: 'object' },
    changed: { ...TEXTS, description: 'The settings that differ from their defaults.' },
    withheld: { ...TEXTS, description: 'The settings that you may not view. PUT leaves them as they are.' },
    inProfile: orNull('boolean', 'Whether its profile leaves it in use, if it has one.'),
    position: { ...COUNT, description: 'Among the entries that you may view, from 0.' },
    lines: { ...TEXTS, description: 'As in `show running-config`.' },
  }),
  Change: answerOf(
    {
      does: { ...TEXT, enum: ['set', 'add', 'remove', 'rename', 'delete'] },
      kind: { ...TEXT, description: 'A keyword, such as `filter` or `dns server`.' },
      name: TEXT,
      values: { type: 'object', description: 'For `set`, `add` and `remove`.' },
      replace: { ...FLAG, description: 'For `set`: resets the settings that are not given.' },
      before: TEXT,
      after: TEXT,
      to: { ...TEXT, description: 'For `rename`.' },
      ifVersion: orNull('string', 'The version that the entry must still have. With null, it must not exist.'),
    },
    ['name', 'values', 'replace', 'before', 'after', 'to', 'ifVersion'],
  ),
  Outcome: answerOf(
    {
      state: { ...TEXT, enum: ['committed', 'unchanged', 'ready'], description: '`ready` is for a preview.' },
      revision: orNull('integer', 'The one that now runs. Null for a preview.'),
      undoInMs: orNull('integer', 'While a commit awaits `confirm`.'),
      warnings: TEXTS,
      lines: { ...TEXTS, description: 'What one would type in the shell to do the same, less secrets.' },
      diff: TEXTS,
      entry: { anyOf: [ref('Entry'), { type: 'null' }] },
    },
    ['entry'],
  ),
  Command: answerOf({
    words: TEXT,
    path: TEXT,
    methods: TEXTS,
    help: TEXT,
    argument: orNull('string', 'Its syntax.'),
    takesFile: orNull('string', 'What the file is.'),
  }),
  Call: {
    type: 'object',
    properties: {
      argument: { ...TEXT, description: 'What would follow its words in the shell.' },
      answers: { ...TEXTS, description: 'For its questions, in order.' },
      draft: { ...arrayOf(ref('Change')), description: 'Runs it as `do` would, with these changes uncommitted.' },
    },
  },
  Result: answerOf({
    state: { ...TEXT, enum: ['done', 'stopped'] },
    data: { description: 'What `| json` prints in the shell.' },
    items: { ...arrayOf({}), description: 'The same, of a command that streams.' },
    lines: { ...TEXTS, description: 'Its remarks, and with `text` all that the shell prints.' },
    warnings: TEXTS,
  }),
  Error: answerOf(
    {
      error: { ...TEXT, enum: Object.keys(STATUSES) },
      message: TEXT,
      faults: arrayOf(answerOf({ message: TEXT, change: COUNT, setting: TEXT }, ['change', 'setting'])),
      lines: TEXTS,
      warnings: TEXTS,
    },
    ['faults', 'lines', 'warnings'],
  ),
};
