/** A setting's value as data, and back. The reading is the shell's own, so both take the same values. */
import type { Setting } from '../../../os/config/declaration.ts';
import { isList, type ValueType } from '../../../os/config/grammar.ts';
import { settingData } from '../../../os/config/printer.ts';
import { LONGEST_LINE_BYTES } from '../../../os/config/reader.ts';
import { Fault, Scanner } from '../../../os/config/scanner.ts';
import { isFreeText } from '../../../os/config/values/text.ts';
import type { Datum } from './desk.ts';

export function datumOf(setting: Setting, value: unknown): Datum {
  return typeof value === 'string' && isFreeText(setting.type) ? value : (settingData(setting, value) as Datum);
}

function refuse(message: string): never {
  throw new Fault('invalid', 0, message);
}

/** Throws a Fault. */
export function readWhole<T>(type: ValueType<T> | undefined, text: string, abbreviates = false): T {
  if (/[\r\n]/.test(text.trim())) refuse('This takes one line.');
  const scanner = new Scanner(text.trim().replaceAll('\t', ' '), abbreviates);
  const value = type?.read(scanner);
  // The shell's own complaint is about a line, and a field is none.
  if (type && !scanner.atEnd && !scanner.passedOver && !isList(type) && !type.syntax.includes(' ')) {
    refuse(
      scanner.rest.startsWith(',') ? 'This takes one value, and no list.' : 'This takes one word, with no spaces.',
    );
  }
  scanner.finish();
  return value as T;
}

/** As `readWhole`, but a Fault is returned. */
export function valueOrFault<T>(type: ValueType<T> | undefined, text: string, abbreviates = false): T | Fault {
  try {
    return readWhole(type, text, abbreviates);
  } catch (fault) {
    if (fault instanceof Fault) return fault;
    throw fault;
  }
}

/** Joined into a line, a faulty part might be taken for the next one, and be blamed on that. */
export function faultsInParts(type: ValueType<unknown> | undefined, texts: Readonly<Record<string, string>>) {
  const parts = type?.shape.kind === 'text' ? (type.shape.parts ?? []) : [];
  const faults: Record<string, string> = {};
  for (const { key, type: part } of parts) {
    const read = Object.hasOwn(texts, key) && valueOrFault(part, texts[key].slice(0, LONGEST_LINE_BYTES), true);
    if (read instanceof Fault) faults[key] = texts[key] === '' ? 'This is required.' : read.message;
  }
  return faults;
}

function readText(type: ValueType<unknown>, given: string | number): unknown {
  const text = String(given);
  if (isList(type)) return readWhole(type, text.trim().replace(/[\s,]*[\r\n][\s,]*/g, ','));
  if (Buffer.byteLength(text) > LONGEST_LINE_BYTES) refuse('This is longer than 64 kB.');
  // A number may be written after a fixed word, as in `level 3`.
  const isNumber = type.shape.kind === 'number' && /^\s*\d{1,15}\s*$/.test(text);
  return readWhole(type, isNumber ? type.print(Number(text)) : isFreeText(type) ? type.print(text) : text);
}

function itemsIn(given: unknown): (string | number)[] {
  const items = typeof given === 'string' ? given.split(/\r?\n/) : [given].flat();
  if (!items.every((item) => typeof item === 'string' || typeof item === 'number')) refuse('Each item must be text.');
  return items.filter((item) => String(item).trim() !== '');
}

/** Throws a Fault. */
export function valueFrom(setting: Setting, given: unknown): unknown {
  const { type, repeatable, off } = setting;
  if (given === null) return setting.default;
  if (given === false && off !== undefined) return off;
  if (given === true && off !== undefined) return readWhole(type, '');
  if (type.shape.kind === 'switch') refuse('This is a switch: give true or false.');
  if (typeof given === 'boolean') refuse(`This is no switch: give ${type.syntax}.`);
  if (repeatable) {
    const items = itemsIn(given).map((item) => readText(type, item));
    return [...new Map(items.map((item) => [repeatable.identity(item), item])).values()];
  }
  if (Array.isArray(given) && isList(type)) {
    const items = itemsIn(given);
    return items.length > 0 ? readText(type, items.join(',')) : type.empty ? [] : setting.default;
  }
  if (typeof given !== 'string' && typeof given !== 'number') refuse(`This takes one value: ${type.syntax}.`);
  // For a setting that can be off, nothing after the keyword is "on".
  return String(given).trim() === '' && off === undefined ? setting.default : readText(type, given);
}
