/** The values that only users have: levels, keys and hashes. */
import { type ListType, list, restricted, TEXT_SHAPE, type ValueType, word } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import { LEVELS } from '../../config/rights.ts';
import { parseSpan, printSpan, type Span, spansOf } from '../../config/values/numbers.ts';
import { text } from '../../config/values/text.ts';
import { isPasswordHash } from './password.ts';

export function levelsIn(spans: readonly Span[]): number[] {
  return LEVELS.filter((level) => spans.some(([first, last]) => level >= first && level <= last));
}

const levelSpan = word<Span>({
  placeholder: 'LEVEL',
  what: 'a level',
  help: 'A level from 1 to 8, or a range such as 1-8',
  examples: ['1', '2', '3-5', '1-8'],
  parse: (written, scanner) =>
    written.toLowerCase() === 'all'
      ? [1, 8]
      : (parseSpan(written, [1, 8], 'a level', scanner) ??
        scanner.fail(`${quoted(written)} is not a level: they run from 1 to 8.`)),
  print: (span) => printSpan(span),
});

const levelSpans = list(levelSpan, { syntax: 'LEVELS', empty: ['none', 'No level'] });

export const levels: ListType<Span> = {
  ...levelSpans,
  read: (scanner) => levels.arrange([...levelSpans.read(scanner)]),
  arrange: (spans) => spansOf(levelsIn(spans)),
  split: (spans) => levelsIn(spans).map((level) => [level, level]),
};

export const passwordText = restricted(text, (password) =>
  password === '' ? 'A password cannot be empty. "no password" removes it.' : undefined,
);

export const passwordHash: ValueType<string> = {
  ...restricted(
    text,
    (hash) =>
      isPasswordHash(hash) ? undefined : 'This is not a hash that Ashlar can use. Give "password TEXT" instead.',
    ['$scrypt$ln=4,r=8,p=1$c2FsdHNhbHQ$MDEyMzQ1Njc4OWFiY2RlZg'],
  ),
  syntax: 'HASH',
};

export interface SshKey {
  readonly type: string;
  /** The base64 of its wire form. */
  readonly key: string;
  readonly comment: string;
}

/** The number of fields in each type's wire form (RFC 8709 section 4, RFC 4253 section 6.6, RFC 5656 section 3.1). */
const KEY_FIELDS = new Map([
  ['ssh-ed25519', 2],
  ['ssh-rsa', 3],
  ['ecdsa-sha2-nistp256', 3],
  ['ecdsa-sha2-nistp384', 3],
  ['ecdsa-sha2-nistp521', 3],
]);

function isWholeKey(type: string, wire: Buffer): boolean {
  let [at, fields] = [0, 0];
  for (; at + 4 <= wire.length; fields++) at += 4 + wire.readUInt32BE(at);
  return at === wire.length && fields === KEY_FIELDS.get(type) && wire.toString('latin1', 4, 4 + type.length) === type;
}

/** A line of an OpenSSH `.pub` file. */
export const sshKey: ValueType<SshKey> = {
  syntax: 'KEY',
  shape: TEXT_SHAPE,
  examples: ['ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAINdamAGCsQq31Uv+08lkBzoO4XLz2qYjJa8CGmj3B1Ea ann@laptop'],
  read(scanner) {
    const [type, written = '', ...comment] = text.read(scanner).trim().split(/\s+/);
    const wire = Buffer.from(written, 'base64');
    if (!KEY_FIELDS.has(type)) {
      scanner.fail(
        'Give the whole line of a .pub file, which starts with ssh-ed25519, ssh-rsa or ecdsa-sha2-nistp256.',
      );
    }
    if (!isWholeKey(type, wire)) scanner.fail('The key is cut short or damaged. Paste it again, on one line.');
    return { type, key: wire.toString('base64'), comment: comment.join(' ') };
  },
  print: ({ type, key, comment }) => `${type} ${key} ${comment}`.trimEnd(),
};
