// Bundles the fuzzer's thread, with a counter on each branch of Ashlar's own code.
import { readFileSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parse } from '@babel/parser';
import { traverse } from '@babel/types';
import * as esbuild from 'esbuild';
import { scratchFolder } from '../../support/scratch.ts';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const OWN_CODE = /^(os|shell|drivers)\//;
const LONGEST_LITERAL = 32;
const SHOWN_CODE = 100;

/** Insertions add no line, so stacks keep their line numbers. */
function withCounters(source, path, edges) {
  const literals = [];
  const insertions = [];
  const insert = (at, text) => insertions.push({ at, text });
  const count = ({ start, end, loc }, prefix = '') => {
    const code = prefix + source.slice(start, Math.min(end, start + SHOWN_CODE)).replace(/\s+/g, ' ');
    return `EDGE_COUNTS[${edges.push({ path, line: loc.start.line, code, literals }) - 1}]++`;
  };
  const around = new Map();
  const statement = (node) => around.set(node, [`{${count(node)};`, '}']);
  const expression = (node) => around.set(node, [`(${count(node)},`, ')']);
  const block = (node) => insert(node.start + 1, `${count(node)};`);
  const entered = new Set();
  traverse(parse(source, { sourceType: 'module', plugins: ['typescript'], createParenthesizedExpressions: true }), {
    enter(node, ancestors) {
      const { type, body } = node;
      if (around.has(node)) insert(node.start, around.get(node)[0]);
      if (entered.has(node)) block(node);
      if (type === 'IfStatement') for (const arm of [node.consequent, node.alternate].filter(Boolean)) statement(arm);
      else if (/^(For|While|DoWhile)\w*Statement$/.test(type)) statement(body);
      else if (type === 'ConditionalExpression') [node.consequent, node.alternate].forEach(expression);
      else if (type === 'LogicalExpression') expression(node.right);
      else if (type === 'SwitchCase' && node.consequent.length > 0)
        around.set(node.consequent[0], [`${count(node)};`, '']);
      else if (body?.type === 'BlockStatement') entered.add(body);
      else if (type === 'ArrowFunctionExpression') expression(body);
      else if (type === 'NumericLiteral') literals.push(node.value);
      else if (type === 'StringLiteral' && ancestors.at(-1).key !== 'source') {
        if (node.value.length <= LONGEST_LITERAL) literals.push(node.value);
      }
    },
    exit(node) {
      if (node.type === 'IfStatement' && !node.alternate) insert(node.end, ` else {${count(node.test, 'not: ')}}`);
      if (around.has(node)) insert(node.end, around.get(node)[1]);
    },
  });
  let done = 0;
  const pieces = insertions
    .sort((a, b) => a.at - b.at)
    .map(({ at, text }) => {
      const before = source.slice(done, at);
      done = at;
      return before + text;
    });
  return pieces.join('') + source.slice(done);
}

/** `edges` has, for each counter, its place, its code and the literals of its file. */
export async function instrumentedBundle() {
  const folder = scratchFolder();
  const edges = [];
  const load = ({ path }) => {
    const source = readFileSync(path, 'utf8').replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path).href));
    const name = relative(ROOT, path);
    return { loader: 'ts', contents: OWN_CODE.test(name) ? withCounters(source, name, edges) : source };
  };
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const path = join(folder, 'thread.mjs');
  await esbuild.build({
    entryPoints: [join(ROOT, 'test/fuzz/rig/thread.ts')],
    outfile: path,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    sourcemap: true,
    sourcesContent: false,
    plugins: [{ name: 'counters', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, load) }],
    logLevel: 'error',
  });
  return { path, edges };
}
