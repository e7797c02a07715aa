/** Works out a PO file's `Plural-Forms`, a C expression in `n`, without running it as code. */
import { PLURAL_TABLE_LENGTH } from './catalogue.ts';

type Formula = (n: number) => number;

const LONGEST_HEADER = 400;
const MOST_FORMS = 6;

/** The loosest first. */
const OPERATORS: readonly Readonly<Record<string, (a: number, b: number) => number | boolean>>[] = [
  { '||': (a, b) => Boolean(a || b) },
  { '&&': (a, b) => Boolean(a && b) },
  { '==': (a, b) => a === b, '!=': (a, b) => a !== b },
  { '<': (a, b) => a < b, '<=': (a, b) => a <= b, '>': (a, b) => a > b, '>=': (a, b) => a >= b },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '%': (a, b) => a % b, '*': (a, b) => a * b, '/': (a, b) => Math.trunc(a / b) },
];

function parse(source: string): Formula | undefined {
  const tokens: string[] = source.match(/\d+|[<>=!]=|&&|\|\||\S/g) ?? [];
  let isSound = true;
  const take = (token: string) => tokens[0] === token && tokens.shift() !== undefined;

  function operand(): Formula {
    if (take('n')) return (n) => n;
    if (take('!')) {
      const negated = operand();
      return (n) => Number(!negated(n));
    }
    if (take('(')) {
      const inner = conditional();
      isSound &&= take(')');
      return inner;
    }
    const value = Number(tokens.shift());
    isSound &&= Number.isInteger(value);
    return () => value;
  }

  function binary(level: number): Formula {
    if (level === OPERATORS.length) return operand();
    let formula = binary(level + 1);
    while (Object.hasOwn(OPERATORS[level], tokens[0])) {
      const [left, apply, right] = [formula, OPERATORS[level][tokens.shift() ?? ''], binary(level + 1)];
      formula = (n) => Number(apply(left(n), right(n)));
    }
    return formula;
  }

  function conditional(): Formula {
    const condition = binary(0);
    if (!take('?')) return condition;
    const whenTrue = conditional();
    isSound &&= take(':');
    const whenFalse = conditional();
    return (n) => (condition(n) ? whenTrue(n) : whenFalse(n));
  }

  const formula = conditional();
  return isSound && tokens.length === 0 ? formula : undefined;
}

/** Nothing for a header that cannot be read, or that picks a form beyond its own count. */
export function readPluralForms(header: string): { readonly count: number; readonly table: string } | undefined {
  if (header.length > LONGEST_HEADER) return undefined;
  const [, digit, source] = /^nplurals\s*=\s*(\d)\s*;\s*plural\s*=([^;]+);?$/.exec(header.trim()) ?? [];
  const count = Number(digit);
  const formula = count <= MOST_FORMS ? parse(source) : undefined;
  if (!formula) return undefined;
  const forms = Array.from({ length: PLURAL_TABLE_LENGTH }, (_, n) => formula(n));
  return forms.every((form) => form >= 0 && form < count) ? { count, table: forms.join('') } : undefined;
}
