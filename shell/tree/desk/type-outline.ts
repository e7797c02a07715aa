/** A value's type as plain data: its shape, and what its reader says that it expects. */
import { isList, type ValueType } from '../../../os/config/grammar.ts';
import { Fault, type Hint, type Keywords, Scanner } from '../../../os/config/scanner.ts';
import { labelOf, optionLabelOf } from './labels.ts';

export interface OptionOutline {
  readonly word: string;
  readonly label: string;
  readonly help: string;
}

/** The name of an entry of the kind `of`, after `prefix`. The entry must have the setting with the key `having`. */
export interface NamesOutline {
  readonly of: string;
  readonly prefix: string;
  readonly having?: string;
}

export interface PartOutline {
  readonly key: string;
  readonly label: string;
  readonly help?: string;
  readonly type: TypeOutline;
}

export type TypeOutline = {
  readonly syntax: string;
  readonly examples: readonly string[];
  readonly introducedBy?: string;
  readonly isOptional?: boolean;
  /** A value can begin with one of these words, one of these names, or whatever `open` describes. */
  readonly options: readonly OptionOutline[];
  readonly names: readonly NamesOutline[];
  readonly open?: { readonly placeholder: string; readonly help: string; readonly isFreeText: boolean };
} & (
  | { readonly kind: 'text'; readonly parts?: readonly PartOutline[] }
  | { readonly kind: 'switch' }
  | { readonly kind: 'number'; readonly min: number; readonly max: number }
  | { readonly kind: 'choice'; readonly words: Keywords }
  | { readonly kind: 'list'; readonly item: TypeOutline; readonly empty?: 'any' | 'none' }
);

function firstHints(type: ValueType<unknown>): readonly Hint[] {
  const scanner = new Scanner(type.shape.introducedBy ?? '');
  try {
    type.read(scanner);
  } catch (fault) {
    if (!(fault instanceof Fault)) throw fault;
  }
  return scanner.hints;
}

function beginnings(hints: readonly Hint[]): Pick<TypeOutline, 'options' | 'names' | 'open'> {
  const options = new Map<string, OptionOutline>();
  const names = new Map<string, NamesOutline>();
  let open: TypeOutline['open'];
  for (const hint of hints) {
    if (hint.kind === 'word') {
      // Words that the shell keeps quiet about, such as the names of ports, are too many to label.
      options.set(hint.word, {
        word: hint.word,
        label: hint.quiet ? hint.word : optionLabelOf(hint.word),
        help: hint.help,
      });
    } else if (hint.kind === 'name') {
      const having = hint.needs?.replace(/[ -](.)/g, (_, letter: string) => letter.toUpperCase());
      names.set(hint.prefix, { of: hint.of, prefix: hint.prefix, having });
    } else if (hint.kind === 'value') {
      open ??= { placeholder: hint.placeholder, help: hint.help, isFreeText: hint.freeText === true };
    }
  }
  return { options: [...options.values()], names: [...names.values()], open };
}

/** What to call a value that has no name of its own. */
export function labelFor({ names, open }: TypeOutline): string {
  const isTelling = open && !open.isFreeText && /^[A-Z]{2,}$/.test(open.placeholder);
  return labelOf(isTelling ? open.placeholder.toLowerCase() : (names[0]?.of ?? 'value'));
}

function describe(type: ValueType<unknown>): TypeOutline {
  const { syntax, examples, shape } = type;
  const plain = { syntax, examples, options: [], names: [] };
  if (shape.kind === 'list') {
    const emptyWord = isList(type) ? type.empty?.[0] : undefined;
    return { ...plain, ...shape, item: typeOutline(shape.item), empty: emptyWord };
  }
  if (shape.kind !== 'text') return { ...plain, ...shape, ...beginnings(firstHints(type)) };
  const parts = shape.parts?.map(({ key, help, type: part }) => {
    const label = labelOf(key.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`));
    return { key, label: key === 'name' ? labelFor(typeOutline(part)) : label, help, type: typeOutline(part) };
  });
  return { ...plain, ...shape, parts, ...(!parts && beginnings(firstHints(type))) };
}

const described = new WeakMap<ValueType<unknown>, TypeOutline>();

export function typeOutline(type: ValueType<unknown>): TypeOutline {
  const outline = described.get(type) ?? describe(type);
  described.set(type, outline);
  return outline;
}
