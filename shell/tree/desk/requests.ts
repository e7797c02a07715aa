/** Checks what comes to a desk, as it may be anything that another process or an API client chose to send. */
import { quoted } from '../../../os/config/plain-text.ts';
import { closestWord, didYouMean } from '../../../os/config/suggestion.ts';
import { LARGEST_PIECE_BYTES } from './desk.ts';

const MOST_CHANGES = 10_000;
const LONGEST_WAIT_MS = 30_000;
const LONGEST_TRIAL_MS = 24 * 3_600_000;

/** A request that is not of the desk's types. Its message is a sentence for whoever wrote it. */
export class Malformed extends Error {}

/** Throws a Malformed. `path` is where the value stands, such as `changes[2].name`. */
export type Check = (value: unknown, path: string) => void;

function test(wanted: string, isSo: (value: unknown) => boolean): Check {
  return (value, path) => {
    if (!isSo(value)) throw new Malformed(`${path ? `"${path}"` : 'The request'} must be ${wanted}.`);
  };
}

const isObject = (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value);
const object = test('an object', isObject);
const text = test('text', (value) => typeof value === 'string');
const flag = test('true or false', (value) => typeof value === 'boolean');
const texts = test('an object of texts', (value) =>
  isObject(value) && Object.values(value as object).every((item) => typeof item === 'string'));
const version = test('text or null', (value) => value === null || typeof value === 'string');

function whole(least: number, most: number): Check {
  const isWithin = (value: unknown) => Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
  return test(`a whole number from ${least} to ${most}`, isWithin);
}

function oneOf(words: readonly string[]): Check {
  return test(`one of ${words.join(', ')}`, (value) => words.includes(value as string));
}

function listOf(item: Check, most: number): Check {
  return (value, path) => {
    test(`an array of at most ${most}`, (list) => Array.isArray(list) && list.length <= most)(value, path);
    for (const [index, each] of (value as unknown[]).entries()) item(each, `${path}[${index}]`);
  };
}

/** A misspelt field is refused, as leaving it out might allow too much. */
function fields(required: Record<string, Check>, optional: Record<string, Check> = {}): Check {
  const known = Object.keys({ ...required, ...optional });
  return (value, path) => {
    object(value, path);
    const given = value as Record<string, unknown>;
    const at = (key: string) => (path ? `${path}.${key}` : key);
    const stray = Object.keys(given).find((key) => !known.includes(key) && given[key] !== undefined);
    if (stray !== undefined) {
      throw new Malformed(`${quoted(at(stray))} is not a field here.${didYouMean(closestWord(stray, known))}`);
    }
    for (const [key, check] of Object.entries(required)) check(given[key], at(key));
    for (const [key, check] of Object.entries(optional)) if (given[key] !== undefined) check(given[key], at(key));
  };
}

function changeFields(required: Record<string, Check>, optional: Record<string, Check> = {}): Check {
  return fields({ does: text, kind: text, ...required }, { name: text, ifVersion: version, ...optional });
}

const CHANGES: Readonly<Record<string, Check>> = {
  set: changeFields({}, { values: object, replace: flag, before: text, after: text }),
  add: changeFields({ values: object }),
  remove: changeFields({ values: object }),
  rename: changeFields({ to: text }),
  delete: changeFields({}),
};

const changes = listOf((value, path) => {
  object(value, path);
  const { does } = value as { does: string };
  oneOf(Object.keys(CHANGES))(does, `${path}.does`);
  CHANGES[does](value, path);
}, MOST_CHANGES);

const count = whole(0, Number.MAX_SAFE_INTEGER);
const waitMs = whole(0, LONGEST_WAIT_MS);
const trial = whole(1000, LONGEST_TRIAL_MS);
const piece = test(`the base64 of at most ${LARGEST_PIECE_BYTES} bytes`, (value) =>
  typeof value === 'string' && Buffer.byteLength(value, 'base64') <= LARGEST_PIECE_BYTES);

export const REQUESTS = {
  list: fields({ kind: text }, { search: text, having: text, offset: count, limit: count }),
  read: fields({ kind: text }, { name: text }),
  submit: fields({ changes }, { force: flag, confirmWithinMs: trial, ifRiskyConfirmWithinMs: trial }),
  run: fields(
    { words: text },
    {
      argument: text,
      parts: texts,
      want: oneOf(['text', 'data', 'both']),
      draft: changes,
      answers: listOf(text, 100_000),
      hasFile: flag,
      waitMs,
    },
  ),
  follow: fields({ job: text }, { answer: text, waitMs }),
  feed: fields({ job: text, piece }),
  stop: fields({ job: text }),
};

/** What is wrong with the request, if anything. */
export function faultIn(request: unknown, check: Check): string | undefined {
  try {
    check(request, '');
    return undefined;
  } catch (error) {
    if (error instanceof Malformed) return error.message;
    throw error;
  }
}
