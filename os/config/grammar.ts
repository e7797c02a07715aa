/** The type of a value, and the ways to build larger types from smaller ones. The basic ones are in values/. */
import { Fault, type Keywords, type Scanner } from './scanner.ts';

/** What a form or a JSON schema needs to know. Any value can also be given as its text. */
export type Shape = {
  /** The fixed word that comes first. */
  readonly introducedBy?: string;
  readonly isOptional?: boolean;
} & (
  | { readonly kind: 'text'; readonly parts?: readonly Part[] }
  | { readonly kind: 'switch' }
  | { readonly kind: 'number'; readonly min: number; readonly max: number }
  | { readonly kind: 'choice'; readonly words: Keywords }
  | { readonly kind: 'list'; readonly item: ValueType<unknown> }
);

/** One of the values that a text is made of, which a form asks for by itself. */
export interface Part {
  readonly key: string;
  readonly type: ValueType<unknown>;
  readonly help?: string;
}

/**
 * Values are plain immutable data. Two are equal when they print alike. Any `Reference` inside one is found, checked
 * and renamed without the type's help.
 */
export interface ValueType<T> {
  /** As in a manual: `ADDRESS [side wan|lan]`. */
  readonly syntax: string;
  readonly shape: Shape;
  /** Valid texts, from which the tests make configurations. */
  readonly examples: readonly string[];
  /** Throws a Fault. */
  read(scanner: Scanner): T;
  /** The canonical text, which `read` takes back. */
  print(value: T): string;
}

export type ValueOf<Type> = Type extends ValueType<infer T> ? T : never;

export const TEXT_SHAPE: Shape = { kind: 'text' };

export interface WordSpec<T> {
  readonly placeholder: string;
  /** Reads like "a port". */
  readonly what: string;
  readonly help: string;
  readonly examples: readonly string[];
  readonly shape?: Shape;
  /** Refuses with `scanner.fail`, and may take further words. */
  parse(word: string, scanner: Scanner): T;
  print(value: T): string;
}

/** A value written as one word. */
export function word<T>(spec: WordSpec<T>): ValueType<T> {
  const hint = { kind: 'value', placeholder: spec.placeholder, help: spec.help } as const;
  return {
    syntax: spec.placeholder,
    shape: spec.shape ?? TEXT_SHAPE,
    examples: spec.examples,
    read(scanner) {
      scanner.expect(hint);
      scanner.need(spec.what);
      return spec.parse(scanner.take(), scanner);
    },
    print: spec.print,
  };
}

/** No words at all: the value of a switch, or of a clause that is only its keyword. */
export const present: ValueType<boolean> = {
  syntax: '',
  shape: { kind: 'switch' },
  examples: [''],
  read: () => true,
  print: () => '',
};

/** `whole` is for a word that may be left out before a name, as in `profile [not] NAME`. */
export function choice<const Word extends string>(
  words: Readonly<Record<Word, string>>,
  whole = false,
): ValueType<Word> {
  return {
    syntax: Object.keys(words).join('|'),
    shape: { kind: 'choice', words },
    examples: Object.keys(words),
    read: (scanner) => scanner.keyword(words, whole),
    print: (value) => value,
  };
}

/** One of some keywords, or else a value: `ADDRESS|dhcp`. `whole` is for a type whose values are words too. */
export function orWord<T, const Word extends string>(
  type: ValueType<T>,
  words: Readonly<Record<Word, string>>,
  whole = false,
): ValueType<T | Word> {
  const isWord = (value: T | Word): value is Word => typeof value === 'string' && Object.hasOwn(words, value);
  return {
    syntax: [type.syntax, ...Object.keys(words)].join('|'),
    shape: TEXT_SHAPE,
    examples: [...type.examples, ...Object.keys(words)],
    read: (scanner) => scanner.tryKeyword(words, whole) ?? type.read(scanner),
    print: (value) => (isWord(value) ? value : type.print(value)),
  };
}

/** A value that a fixed keyword comes before: `level N`. */
export function introduced<T>(keyword: string, help: string, type: ValueType<T>): ValueType<T> {
  return {
    syntax: joinWords([keyword, type.syntax]),
    shape: { ...type.shape, introducedBy: joinWords([keyword, type.shape.introducedBy ?? '']) },
    examples: type.examples.map((example) => joinWords([keyword, example])),
    read(scanner) {
      scanner.keyword({ [keyword]: help });
      return type.read(scanner);
    },
    print: (value) => joinWords([keyword, type.print(value)]),
  };
}

/** A value that is absent where the line ends, or goes on with something else. */
export function optional<T>(type: ValueType<T>): ValueType<T | undefined> {
  return {
    syntax: `[${type.syntax}]`,
    shape: { ...type.shape, isOptional: true },
    examples: ['', ...type.examples],
    read(scanner) {
      const start = scanner.at;
      try {
        return type.read(scanner);
      } catch (fault) {
        if (!(fault instanceof Fault) || fault.at > start || fault.kind === 'ambiguous') throw fault;
        scanner.passedOver = fault;
        scanner.moveTo(start);
        return undefined;
      }
    },
    print: (value) => (value === undefined ? '' : type.print(value)),
  };
}

/** A type with a further condition. `objection` returns a sentence to refuse the value with. */
export function restricted<T>(
  type: ValueType<T>,
  objection: (value: T) => string | undefined,
  examples = type.examples,
): ValueType<T> {
  return {
    ...type,
    examples,
    read(scanner) {
      const start = scanner.at;
      const value = type.read(scanner);
      const message = objection(value);
      return message === undefined ? value : scanner.fail(message, start);
    },
  };
}

export interface Clause<T> {
  readonly help: string;
  readonly type: ValueType<T>;
}

/** An optional part of a `record`. Without a type it is only its keyword, and true when there. */
export function clause(help: string): Clause<boolean>;
export function clause<T>(help: string, type: ValueType<T>): Clause<T>;
export function clause(help: string, type: ValueType<unknown> = present): Clause<unknown> {
  return { help, type };
}

type RecordOf<Parts, Clauses> = { readonly [Key in keyof Parts]: ValueOf<Parts[Key]> } & {
  readonly [Key in keyof Clauses]?: Clauses[Key] extends Clause<infer T> ? T : never;
};

/**
 * Values in a fixed order, then optional clauses in any order, each begun by its key:
 * `record({ host }, { port: clause('Its port', portNumber) })` is `HOST [port N]`.
 */
export function record<
  Parts extends Record<string, ValueType<unknown>>,
  Clauses extends Record<string, Clause<unknown>> = Record<never, never>,
>(parts: Parts, clauses?: Clauses): ValueType<RecordOf<Parts, Clauses>> {
  const fixed = Object.entries(parts);
  const trailing = Object.entries<Clause<unknown>>(clauses ?? {});
  const spelt = trailing.map(([key, { help, type }]) => [key, optional(introduced(key, help, type))] as const);
  const all = [...fixed, ...spelt];
  const exampleCount = Math.max(...all.map(([, type]) => type.examples.length));
  return {
    syntax: joinWords(all.map(([, type]) => type.syntax)),
    shape: { kind: 'text', parts: all.map(([key, type]) => ({ key, type, help: clauses?.[key]?.help })) },
    examples: Array.from({ length: exampleCount }, (_, i) =>
      joinWords(all.map(([, { examples }]) => examples[i % examples.length])),
    ),
    read(scanner) {
      const value: Record<string, unknown> = {};
      for (const [key, type] of fixed) value[key] = type.read(scanner);
      const unused = Object.fromEntries(trailing.map(([key, { help }]) => [key, help]));
      for (let key = scanner.tryKeyword(unused); key !== undefined; key = scanner.tryKeyword(unused)) {
        value[key] = clauses?.[key].type.read(scanner);
        delete unused[key];
      }
      // A word is best explained as a misspelt clause, and anything else as the optional value that it did not fit.
      const isExplained = scanner.passedOver?.at === scanner.at && !/^[a-z]/i.test(scanner.rest);
      if (!scanner.atEnd && !isExplained && Object.keys(unused).length > 0) optional(choice(unused)).read(scanner);
      return value as RecordOf<Parts, Clauses>;
    },
    print: (value) => joinWords(all.map(([key, type]) => type.print((value as Record<string, unknown>)[key]))),
  };
}

export interface ListOptions {
  readonly syntax?: string;
  /** The word for the empty list, with its help. Without one, a list is never empty. */
  readonly empty?: readonly [word: 'any' | 'none', help: string];
  readonly max?: number;
}

export interface ListType<T> extends ValueType<readonly T[]>, Pick<ListOptions, 'empty' | 'max'> {
  readonly item: ValueType<T>;
  /** Puts items without repeats in their canonical order. */
  arrange(items: T[]): readonly T[];
  /** Breaks items into the smallest that `remove` can take away. Absent: only whole items. */
  split?(items: readonly T[]): readonly T[];
}

/** Items between commas. A setting of this type also takes `add` and `remove`. Choices keep their declared order. */
export function list<T>(item: ValueType<T>, { syntax, empty, max }: ListOptions = {}): ListType<T> {
  const emptyWord = empty ? { [empty[0]]: empty[1] } : {};
  const order = item.shape.kind === 'choice' ? Object.keys(item.shape.words) : undefined;
  const arrange = (items: T[]) =>
    order ? items.sort((a, b) => order.indexOf(item.print(a)) - order.indexOf(item.print(b))) : items;
  return {
    syntax: syntax ?? `${order?.join(',') ?? `${item.syntax},...`}${empty ? `|${empty[0]}` : ''}`,
    shape: { kind: 'list', item },
    examples: [...item.examples, item.examples.slice(0, Math.min(3, max ?? 3)).join(','), ...Object.keys(emptyWord)],
    item,
    empty,
    max,
    arrange,
    read(scanner) {
      const start = scanner.at;
      if (scanner.tryKeyword(emptyWord) && !scanner.takeComma()) return [];
      scanner.moveTo(start);
      const items = new Map<string, T>();
      do {
        if (scanner.peek().toLowerCase() === empty?.[0]) scanner.fail(`"${empty[0]}" must stand alone.`, scanner.at);
        const value = item.read(scanner);
        items.set(item.print(value).toLowerCase(), value);
        if (max !== undefined && items.size > max) scanner.fail(`This list holds at most ${max}.`);
      } while (scanner.takeComma());
      if (!scanner.atEnd)
        scanner.passedOver = new Fault('invalid', scanner.at, 'Put commas between the items of a list.');
      return arrange([...items.values()]);
    },
    print: (items) => (items.length === 0 && empty ? empty[0] : items.map((value) => item.print(value)).join(',')),
  };
}

export function isList(type: ValueType<unknown>): type is ListType<unknown> {
  return 'item' in type;
}

export function joinWords(words: readonly string[]): string {
  return words.filter((part) => part !== '').join(' ');
}
