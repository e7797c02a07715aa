/** The lines that one would type to make some edits. */
import type { Setting } from '../../../os/config/declaration.ts';
import { changesSetting, type Edit, type SettingEdit } from '../../../os/config/edit.ts';
import { isList, joinWords } from '../../../os/config/grammar.ts';
import { valueLines } from '../../../os/config/printer.ts';
import { readWhole } from './datum.ts';

/** Where `no` turns a setting off, its default has a word of its own, as in `forward auto`. */
function resetLine({ keyword, off, type }: Setting): string {
  const word = off === undefined ? undefined : type.examples.find((text) => readWhole(type, text) === undefined);
  return word ? `${keyword} ${word}` : `no ${keyword}`;
}

function settingLines({ does, setting, value }: SettingEdit): string[] {
  const { keyword, type, repeatable } = setting;
  const isEmptied = Array.isArray(value) && value.length === 0 && !(isList(type) && type.empty);
  if (value === undefined || isEmptied) return [resetLine(setting)];
  if (setting.secret) return [`${keyword} ...`];
  const lines = valueLines(setting, value);
  if (repeatable)
    return { set: [`no ${keyword}`, ...lines], add: lines, remove: lines.map((line) => `no ${line}`) }[does];
  if (does === 'set') return lines;
  return lines.map((line) => `${keyword} ${does} ${line.slice(keyword.length + 1).replace(/^add /, '')}`);
}

function linesOf(edit: Edit): string[] {
  const title = joinWords([edit.kind.keyword, edit.name]);
  if (changesSetting(edit)) return settingLines(edit).map((line) => (edit.kind.form === 'line' ? line : ` ${line}`));
  if (edit.does === 'open') return [joinWords([title, edit.place?.side ?? '', edit.place?.other ?? ''])];
  return [edit.does === 'rename' ? `rename ${title} ${edit.to}` : `no ${title}`];
}

/** A `!` ends each entry that more follows, lest the next line be taken for one of its settings. */
export function typedLines(edits: readonly Edit[]): string[] {
  let isInEntry = false;
  return edits.flatMap((edit) => {
    const staysInEntry = changesSetting(edit) && edit.kind.form !== 'line';
    const closing = isInEntry && !staysInEntry ? ['!'] : [];
    isInEntry = staysInEntry || edit.does === 'open';
    return [...closing, ...linesOf(edit)];
  });
}
