/** Finds the English text in a source file. */
import { parse } from '@babel/parser';
import { type Node, traverse } from '@babel/types';
import { sentencesOf } from '../../../shell/web/words/sentences.ts';

export interface Found {
  readonly english: string;
  readonly plural?: string;
}

const PAGE_CALLS = ['t', 'phrase'];
const HEADING_CALLS = ['column', 'addressColumn', 'figure'];
/** What these are given goes to the log or to a programmer. */
const UNSHOWN_CALLS = /^(log|logDeed|write|#?log\w*|Error|TypeError|RangeError)$/;
const SENTENCE = /^["{A-Z].* .*[.?]$/;
/** Not "{} to {}", which would fit nearly anything. */
const CLAUSE = /^(?!\{\} .. \{\}$)(?=.* )(?=.*[a-z]{2})[a-z{].*[^.?]$/;
const PLACE_OR_EARLIER_SENTENCE = /^(line \{\}|\{\}( \{\})?): |^\{\} (?=[A-Z][a-z])/;
const NOUN_PHRASE = /^an? [\w -]+$/;

function calledName(node: Node): string | undefined {
  if (node.type !== 'CallExpression' && node.type !== 'NewExpression' && node.type !== 'OptionalCallExpression') return;
  const callee = node.callee.type === 'MemberExpression' ? node.callee.property : node.callee;
  if (callee.type === 'PrivateName') return callee.id.name;
  return callee.type === 'Identifier' ? callee.name : undefined;
}

/** Each text that an expression can give, with `{}` for what is not literal. */
function textsOf(node: Node | undefined): string[] {
  const joined = (parts: string[][]) => parts.reduce((all, part) => all.flatMap((a) => part.map((b) => a + b)), ['']);
  switch (node?.type) {
    case 'StringLiteral':
      return [node.value];
    case 'ConditionalExpression':
      return [...textsOf(node.consequent), ...textsOf(node.alternate)];
    case 'TemplateLiteral':
      return joined(
        node.quasis.flatMap(({ value, tail }, at) => [
          [value.cooked ?? ''],
          tail ? [''] : textsOf(node.expressions[at]),
        ]),
      );
    case 'BinaryExpression':
      return node.operator === '+' && isText(node) ? joined([textsOf(node.left), textsOf(node.right)]) : ['{}'];
    default:
      return ['{}'];
  }
}

function isUnshown(node: Node): boolean {
  if (node.type === 'ObjectProperty') return node.key.type === 'Identifier' && node.key.name === 'examples';
  return UNSHOWN_CALLS.test(calledName(node) ?? '');
}

function isText(node: Node): boolean {
  if (node.type === 'BinaryExpression') return node.operator === '+' && (isText(node.left) || isText(node.right));
  return node.type === 'StringLiteral' || node.type === 'TemplateLiteral';
}

function templatesOf(text: string): string[] {
  return text
    .replace(/(?<=[.?])(\{\})+/g, '')
    .replace(/(\{\})+/g, '{}')
    .split('\n')
    .flatMap((line) => sentencesOf(line.trim()))
    .map((sentence) => sentence.replace(PLACE_OR_EARLIER_SENTENCE, ''))
    .filter((sentence) => SENTENCE.test(sentence) && /[a-z]{2}/.test(sentence))
    .map(numbered);
}

function numbered(template: string): string {
  let count = 0;
  return template.replaceAll('{}', () => `{${++count}}`);
}

function visit(source: string, enter: (node: Node, ancestors: Node[]) => void): void {
  traverse(parse(source, { sourceType: 'module', plugins: ['typescript'] }), (node, ancestors) =>
    enter(
      node,
      ancestors.map((each) => each.node),
    ),
  );
}

/** The literal arguments of `t` and `phrase`. */
export function pageTexts(source: string): Found[] {
  const found: Found[] = [];
  visit(source, (node) => {
    if (node.type !== 'CallExpression' || !PAGE_CALLS.includes(calledName(node) ?? '')) return;
    for (const text of textsOf(node.arguments[0]).filter((each) => each !== '' && !each.includes('{}'))) {
      const [english, plural] = node.arguments.length > 1 || text.includes('{count}') ? text.split('|') : [text];
      found.push({ english, plural });
    }
  });
  return found;
}

/** Whole sentences, the noun phrases that go into them, and the headings of tables. */
export function messageTexts(source: string, withClauses = false): Found[] {
  const found: Found[] = [];
  visit(source, (node, ancestors) => {
    if (node.type === 'CallExpression' && HEADING_CALLS.includes(calledName(node) ?? '')) {
      for (const text of textsOf(node.arguments[0])) if (/^[A-Z][^{]+$/.test(text)) found.push({ english: text });
    }
    if (
      node.type === 'CallExpression' &&
      calledName(node) === 'counted' &&
      node.arguments[1]?.type === 'StringLiteral'
    ) {
      const english = `{count} ${node.arguments[1].value}`;
      found.push({ english, plural: `${english}s` });
    }
    if (!isText(node) || ancestors.at(-1)?.type === 'BinaryExpression') return;
    if (ancestors.some(isUnshown)) return;
    for (const text of textsOf(node)) {
      if (NOUN_PHRASE.test(text) || (withClauses && CLAUSE.test(text))) found.push({ english: numbered(text) });
      for (const template of templatesOf(text)) found.push({ english: template });
    }
  });
  return found;
}
