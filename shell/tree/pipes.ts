/** What may follow `|` after an operating command. */
import { setFlagsFromString } from 'node:v8';
import { quoted } from '../../os/config/plain-text.ts';
import type { Scanner } from '../../os/config/scanner.ts';

/** Takes lines in turn, and returns those that pass on. */
export interface Stage {
  pass(lines: readonly string[]): readonly string[];
  end?(): readonly string[];
}

export interface Pipeline {
  readonly json: boolean;
  readonly stages: readonly Stage[];
}

export const FILTERS = {
  include: 'Only the lines that match',
  exclude: 'Only the lines that do not match',
  begin: 'From the first line that matches',
  section: 'The entries in which a line matches',
  count: 'The number of lines, or of those that match',
};
export const JSON_PIPE = { json: 'The data as JSON' };

const LONGEST_PATTERN = 256;
export const MOST_PIPES = 10;

function section(pattern: RegExp): Stage {
  let held: string[] = [];
  const end = () => {
    const finished = held;
    held = [];
    return finished.some((line) => pattern.test(line)) ? finished : [];
  };
  const take = (line: string) => {
    const passed = line.startsWith(' ') ? [] : end();
    held.push(line);
    return passed;
  };
  return { pass: (lines) => lines.flatMap(take), end };
}

function stageOf(filter: keyof typeof FILTERS, pattern: RegExp): Stage {
  const matching = (lines: readonly string[]) => lines.filter((line) => pattern.test(line));
  if (filter === 'include') return { pass: matching };
  if (filter === 'exclude') return { pass: (lines) => lines.filter((line) => !pattern.test(line)) };
  if (filter === 'section') return section(pattern);
  let count = 0;
  if (filter === 'begin')
    return { pass: (lines) => lines.filter((line) => count > 0 || (pattern.test(line) && ++count)) };
  return {
    pass(lines) {
      count += matching(lines).length;
      return [];
    },
    end: () => [String(count)],
  };
}

/** V8's linear-time engine, so that no pattern can stall the daemon. It lacks only back-references and look-around. */
function compile(source: string): RegExp {
  setFlagsFromString('--enable-experimental-regexp-engine');
  const linear = 'l';
  return new RegExp(source, linear);
}

/** A pattern runs to the next `|` that follows a space, so `a|b` is one pattern. Quotes around it are dropped. */
function readPattern(scanner: Scanner, required: boolean): RegExp {
  scanner.expect({ kind: 'value', placeholder: 'PATTERN', help: 'A regular expression', freeText: true });
  if (required && scanner.atEnd) scanner.need('a pattern');
  const { rest } = scanner;
  const inQuotes = /^"([^"]*)"(?=\s*(\||$))/.exec(rest);
  const end = inQuotes?.[0].length ?? `${rest} |`.search(/(^|\s)\|/);
  const written = scanner.take(end).trimEnd();
  if (written !== '' && scanner.atEnd) scanner.inFreeText = true;
  if (required && written === '') scanner.fail('A pattern should stand here.');
  if (written.length > LONGEST_PATTERN) scanner.fail(`A pattern can be at most ${LONGEST_PATTERN} characters long.`);
  try {
    return compile(inQuotes?.[1] ?? written);
  } catch (error) {
    const cause = (error as Error).message.split(': ').at(-1)?.toLowerCase();
    return scanner.fail(`${quoted(written)} is not a pattern that can be used: ${cause}.`);
  }
}

/** Where the first `|` outside quotes stands, or the line's length. */
export function findPipe(line: string): number {
  let inQuotes = false;
  for (let i = 0; i < line.length; i++) {
    if (line[i] === '"') inQuotes = !inQuotes;
    else if (inQuotes && line[i] === '\\') i++;
    else if (!inQuotes && line[i] === '|') return i;
  }
  return line.length;
}

export function readPipeline(scanner: Scanner, hasData: boolean): Pipeline {
  const stages: Stage[] = [];
  let json = false;
  while (scanner.rest.startsWith('|')) {
    scanner.take(1);
    if (stages.length >= MOST_PIPES) scanner.fail(`A line takes at most ${MOST_PIPES} pipes.`);
    const word: string = scanner.keyword(
      hasData && !json && stages.length === 0 ? { ...FILTERS, ...JSON_PIPE } : FILTERS,
    );
    if (word === 'json') json = true;
    else stages.push(stageOf(word as keyof typeof FILTERS, readPattern(scanner, word !== 'count')));
  }
  scanner.finish();
  return { json, stages };
}
