/** Free text, and the names of entries. */
import { TEXT_SHAPE, type ValueType, word } from '../grammar.ts';
import { quoted, UNPRINTABLE } from '../plain-text.ts';
import { Reference } from '../reference.ts';
import type { Scanner } from '../scanner.ts';

/** As printed. It leaves room in a line of 64 kB for any keyword, so that what is stored can be read back. */
const LONGEST_TEXT_BYTES = 65_472;
const LONGEST_NAME = 64;

/** Words that stand where a name may, and so would be mistaken for one. */
const RESERVED_WORDS: readonly string[] = ['any', 'none', 'not', 'add', 'remove', 'default-filter'];

function unquote(written: string, scanner: Scanner): string {
  const [, inside, after] = /^"((?:[^"\\]|\\.)*)"(.*)$/s.exec(written) ?? [];
  if (inside === undefined) scanner.fail('The text has no closing quote.');
  if (after !== '') {
    scanner.fail(
      'The text goes on after its closing quote. Write a quote inside it as \\".',
      scanner.lastAt + inside.length + 2,
    );
  }
  return inside.replace(/\\(["\\])/g, '$1');
}

/** The rest of the line, or in double quotes. No message repeats it, as it may be a secret. */
export const text: ValueType<string> = {
  syntax: 'TEXT',
  shape: TEXT_SHAPE,
  examples: ['Second floor', 'Büro 東京, why? ! a | b', '" a \\"quoted\\" C:\\\\ "', '"?"'],
  read(scanner) {
    scanner.expect({ kind: 'value', placeholder: 'TEXT', help: 'The rest of the line', freeText: true });
    if (scanner.atEnd) scanner.need('some text');
    scanner.inFreeText = true;
    const written = scanner.take(scanner.rest.length).trimEnd().replaceAll('\t', ' ');
    const control = written.search(UNPRINTABLE);
    if (control >= 0) scanner.fail('Text cannot hold control characters.', scanner.lastAt + control);
    const value = written.startsWith('"') ? unquote(written, scanner) : written;
    if (Buffer.byteLength(text.print(value)) > LONGEST_TEXT_BYTES)
      scanner.fail('The text is too long for a line of 64 kB.');
    return value;
  },
  // A leading "?" is quoted so that pasting the line asks for no help.
  print: (value) => (/^$|^["?\s]|\s$/.test(value) ? `"${value.replace(/["\\]/g, '\\$&')}"` : value),
};

/** Whether the type is `text`, or a restriction of it. */
export function isFreeText(type: ValueType<unknown>): boolean {
  return type.print === text.print;
}

const NAME = /^[a-z0-9][\w.-]*$/i;

export function isName(name: string): boolean {
  return NAME.test(name) && name.length <= LONGEST_NAME && !RESERVED_WORDS.includes(name.toLowerCase());
}

function checkName(name: string, scanner: Scanner): string {
  if (!NAME.test(name)) {
    scanner.fail(`${quoted(name)} is not a name. Start with a letter or digit, then use those and "_", "." or "-".`);
  }
  if (name.length > LONGEST_NAME) scanner.fail(`A name can be at most ${LONGEST_NAME} characters long.`);
  if (RESERVED_WORDS.includes(name.toLowerCase()))
    scanner.fail(`${quoted(name)} is a reserved word. Choose another name.`);
  return name;
}

export const name = word<string>({
  placeholder: 'NAME',
  what: 'a name',
  help: 'A name',
  examples: ['first', 'Second.2'],
  parse: checkName,
  print: (value) => value,
});

/**
 * The name of an entry of the kind with this keyword, after a prefix such as `@`. In a setting, the entry must exist
 * by the commit. As a command's argument it is only completed: `context.find` looks it up.
 */
export function reference(kind: string, prefix = '', needs?: string): ValueType<Reference> {
  return {
    syntax: `${prefix}NAME`,
    shape: TEXT_SHAPE,
    examples: [`${prefix}first`],
    read(scanner) {
      scanner.expect({ kind: 'name', of: kind, prefix, needs });
      scanner.need(`the name of a ${kind}`);
      const written = scanner.take();
      if (!written.toLowerCase().startsWith(prefix))
        scanner.fail(`${quoted(written)} does not start with "${prefix}".`);
      return new Reference(kind, checkName(written.slice(prefix.length), scanner), needs);
    },
    print: (value) => prefix + value.name,
  };
}

/** A value, or else a reference that its prefix tells apart: `@GROUP`, `subnet:NAME`. */
export function orReference<T>(type: ValueType<T>, kind: string, prefix: string, needs?: string) {
  const named = reference(kind, prefix, needs);
  const either: ValueType<T | Reference> = {
    syntax: `${type.syntax}|${named.syntax}`,
    shape: TEXT_SHAPE,
    examples: [...type.examples, ...named.examples],
    read(scanner) {
      scanner.expect({ kind: 'name', of: kind, prefix, needs });
      return (scanner.peek().toLowerCase().startsWith(prefix) ? named : type).read(scanner);
    },
    print: (value) => (value instanceof Reference && value.kind === kind ? named.print(value) : type.print(value as T)),
  };
  return either;
}
