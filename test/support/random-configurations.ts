// Random lines and configurations, made from the declarations alone, so that every feature is covered by declaring itself.
import fc from 'fast-check';
import { checkConfiguration } from '../../os/config/check.ts';
import { hasNames } from '../../os/config/declaration.ts';
import { Refusal } from '../../os/config/edit.ts';
import { Editor } from '../../os/config/editor.ts';
import { Entry } from '../../os/config/entry.ts';
import { isList } from '../../os/config/grammar.ts';
import { printConfiguration } from '../../os/config/printer.ts';
import { renamedIn } from '../../os/config/reference.ts';
import { Scanner } from '../../os/config/scanner.ts';

export const NAMES = ['first', 'Second.2', '3rd'];

function namesOf(kind, names) {
  return hasNames(kind) ? [...names, ...(kind.builtIn ?? []).map(({ name }) => name)] : [''];
}

/** Settings that are kept as typed. A password is not: hashing is too slow to do thousands of times. */
function keptSettings(schema, kind) {
  return schema.settingsOf(kind).filter((setting) => !setting.keptAs);
}

/** The text of a value whose references are to some of `names`. */
function valueText({ type }, names) {
  return fc.tuple(fc.constantFrom(...type.examples), fc.constantFrom(...names)).map(([example, name]) => {
    const value = type.read(new Scanner(example));
    return example.includes('first') ? type.print(renamedIn(value, () => name)) : example;
  });
}

/** Single lines are many, so entries are given as much weight as all of them together. */
function perKind(schema, arbitraryFor) {
  const lines = schema.kinds.filter(({ form }) => form === 'line').length;
  const entries = schema.kinds.length - lines;
  const weightOf = (kind) => (kind.form === 'line' ? entries : 4 * lines);
  return fc.oneof(...schema.kinds.map((kind) => ({ weight: weightOf(kind), arbitrary: arbitraryFor(kind) })));
}

function entryEdits(schema, kind, names) {
  const editOf = (setting) =>
    fc.option(valueText(setting, names), { freq: 10 }).map((text) => {
      if (text === null) return { does: 'set', setting, value: setting.off ?? setting.default };
      const value = setting.type.read(new Scanner(text));
      return setting.repeatable ? { does: 'add', setting, value: [value] } : { does: 'set', setting, value };
    });
  const settings = keptSettings(schema, kind);
  const required = fc.tuple(...settings.filter((setting) => setting.required).map(editOf));
  const others = fc.array(fc.oneof(...settings.map(editOf)), { minLength: 1, maxLength: 5 });
  const does = fc.constantFrom('open', 'open', 'open', 'open', 'open', 'open', 'open', 'delete');
  return fc
    .tuple(fc.constantFrom(...namesOf(kind, names)), does, required, others)
    .map(([name, first, ...edits]) => [{ does: first }, ...edits.flat()].map((edit) => ({ ...edit, kind, name })));
}

function tryEdit(editor, edit) {
  try {
    editor.apply(edit);
    return true;
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}

/** Takes away whatever the checks refuse, until they are content. */
function repaired(editor) {
  const { empty } = editor.base.schema;
  for (let round = 0; round < 50; round++) {
    editor.generate();
    const errors = checkConfiguration(editor.result).filter(({ severity }) => severity === 'error');
    if (errors.length === 0) return editor.result;
    for (const { entry, setting } of errors) {
      if (!editor.has(entry)) continue;
      const builtIn = empty.find(entry.kind, entry.name);
      const { kind, name } = entry;
      if (setting && entry.has(setting)) editor.replace(editor.find(entry).with(setting, setting.default));
      else if (builtIn) editor.replace(new Entry(kind, name, builtIn.values));
      else tryEdit(editor, { does: 'delete', kind, name });
    }
  }
  return empty;
}

/** Valid ones. `adjust` may change the editor's entries before they are repaired. */
export function configurations(schema, names = NAMES, adjust = (_editor) => {}) {
  const entries = perKind(schema, (kind) => entryEdits(schema, kind, names));
  return fc.array(entries, { minLength: 5, maxLength: 40, size: 'max' }).map((edits) => {
    const editor = new Editor(schema.empty);
    for (const edit of edits.flat()) tryEdit(editor, edit);
    adjust(editor);
    const configuration = repaired(editor);
    // A counterexample is then shown as its file.
    return Object.assign(configuration, { [fc.toStringMethod]: () => printConfiguration(configuration) });
  });
}

function settingLine(setting, names) {
  const verbs = isList(setting.type) ? ['', '', 'add ', 'remove '] : [''];
  const withValue = fc.tuple(fc.constantFrom(...verbs), valueText(setting, names));
  return fc.oneof(
    { weight: 5, arbitrary: withValue.map(([verb, text]) => `${setting.keyword} ${verb}${text}`) },
    { weight: 1, arbitrary: fc.constant(`no ${setting.keyword}`) },
  );
}

function changeOf(schema, kind, names) {
  const settings = keptSettings(schema, kind);
  const anyLine = fc.oneof(...settings.map((setting) => settingLine(setting, names)));
  if (kind.form === 'line') return fc.tuple(anyLine);
  const name = fc.constantFrom(...namesOf(kind, names));
  const place = fc.tuple(fc.constantFrom('before', 'after'), name).map((words) => words.join(' '));
  const placing = kind.form === 'ordered' ? fc.option(place, { nil: '', freq: 2 }) : fc.constant('');
  const required = fc.tuple(...settings.filter((one) => one.required).map((one) => settingLine(one, names)));
  const edit = fc
    .tuple(name, placing, required, fc.array(anyLine, { maxLength: 2 }))
    .map(([chosen, where, ...lines]) => [
      `${kind.keyword} ${chosen} ${where}`,
      ...lines.flat().map((line) => ` ${line}`),
      '!',
    ]);
  const deletion = name.map((chosen) => [`no ${kind.keyword} ${chosen}`]);
  const renaming = fc.tuple(name, name).map(([from, to]) => [`rename ${kind.keyword} ${from} ${to}`]);
  return fc.oneof({ weight: 5, arbitrary: edit }, deletion, renaming);
}

/** The lines of one change at the shell: to an entry's settings, its place, its name or its existence. */
export function changes(schema, names = NAMES) {
  return perKind(schema, (kind) => changeOf(schema, kind, names));
}
