import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { description } from '../../../os/config/entry.ts';
import { printConfiguration } from '../../../os/config/printer.ts';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { filter } from '../../../os/features/filters/declarations.ts';
import { group } from '../../../os/features/groups/declarations.ts';
import { user } from '../../../os/features/users/declarations.ts';
import { verifyPassword } from '../../../os/features/users/password.ts';
import { formatIpv4 } from '../../../os/wire/address.ts';
import { configurationOf } from '../../support/shell.ts';

const FACTORY = readFileSync('etc/factory.cfg', 'utf8');
const problemsOf = async (source) => (await readConfiguration(SCHEMA, source)).problems.map(describeFileProblem);
const lines = (count, lineAt) => Array.from({ length: count }, (_, i) => lineAt(i)).join('\n');

const SHOWN = `! Ashlar configuration\n!\n${FACTORY}`.replaceAll('\n', '\r\n');
const PUTTY = '=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2026.01.05 09:00:00 =~=~=~=~=~=~=~=~=~=~=~=\r\n';
const paged = (prompt) => SHOWN.replace(/^( to lan|filter outgoing|end)/gm, `${prompt}$1`);

const SAVED_AS = {
  'through our pager': paged(' --More-- \r          \r'),
  'through our pager, in a log of printable output': paged(' --More--           '),
  'through a pager that erases with backspaces': paged(` --More-- ${'\b'.repeat(9)}         ${'\b'.repeat(9)}`),
  'through a pager that erases with escape codes': paged('\x1b[7m--More--\x1b[27m\r\x1b[K'),
  'with a logout': `fw1# sh run\r\n${SHOWN}fw1# exit\r\nConnection to 192.0.2.1 closed.\r\n`,
  'with a logout and no end': `${FACTORY.replace(/^end/m, '')}fw1#\nfw1# exit\n`,
  'under a PuTTY header': PUTTY + SHOWN,
  'as a whole PuTTY session': `${PUTTY}login as: admin\r\nfw1# show clock\r\n09:00\r\nfw1# sh rn\b\x1b[Kun\r\n${SHOWN}fw1# `,
  'in colour': SHOWN.replace(/[a-z!][\w-]*/g, '\x1b[1;32m$&\x1b[0m'),
  'as it is': FACTORY,
  'with CR LF': FACTORY.replaceAll('\n', '\r\n'),
  'with CR CR LF': FACTORY.replaceAll('\n', '\r\r\n'),
  'with CR': FACTORY.replaceAll('\n', '\r'),
  'with a byte-order mark': `\ufeff${FACTORY}`,
  'with a DOS end mark': `${FACTORY}\x1a`,
  'in UTF-16LE': Buffer.from(`\ufeff${FACTORY}`, 'utf16le'),
  'in UTF-16BE without a mark': Buffer.from(FACTORY, 'utf16le').swap16(),
  'without indentation, version or end': FACTORY.replace(/^ |^version 1|^end/gm, ''),
  'with tabs, no-break spaces and blank lines': FACTORY.replace(/^ (\S+) /gm, '\n\t$1\u00a0').replaceAll('\n', ' \n'),
  'as a capture': `ashlar# terminal length 0\nashlar#sh run\n${FACTORY}\nashlar# `,
};

for (const [how, saved] of Object.entries(SAVED_AS)) {
  test(`the factory's file, saved ${how}, formats to itself`, async () => {
    assert.equal(await problemsOf(Buffer.from(saved)), []);
    assert.fixture(printConfiguration(await configurationOf(Buffer.from(saved))), FACTORY);
  });
}

test('only the session is left out of a capture, and lines keep their numbers', async () => {
  assert.match((await problemsOf(`${PUTTY}fw1# sh run\n --More-- \r   \rhostnme x\n`))[0], /^line 3: "hostnme"/);
  assert.match((await problemsOf('hostnme x\nfw1#\nhostname y'))[0], /^line 1: "hostnme"/);
  assert.not((await readConfiguration(SCHEMA, `fw1# sh run\n${SHOWN}fw1# sh run\n${SHOWN}`)).configuration);
});

test('a saved configuration is known to be cut short, wherever the cut falls', async () => {
  const whole = SHOWN.replace(' quick', ' end-log');
  for (let length = whole.indexOf('\r'); length < whole.trimEnd().length; length++) {
    const { isCutShort, problems } = await readConfiguration(SCHEMA, whole.slice(0, length));
    assert.ok(isCutShort && problems.at(-1).message.includes('cut short'), `cut at ${length}`);
  }
  assert.equal(await problemsOf(`${whole}domain example.com\n`), []);
});

test('a file in Windows-1252 is read as that, with a warning at its line', async () => {
  const saved = Buffer.from('filter a\n description B\xfcro \x80\n action drop\n', 'latin1');
  assert.is((await configurationOf(saved)).find(filter, 'a').get(description), 'Büro €');
  assert.match((await problemsOf(saved)).join(), /^line 2: .*Windows-1252/);
});

test('a password in a file is kept only as its hash', async () => {
  const configuration = await configurationOf('user admin\n password open sesame\n');
  assert.not.match(printConfiguration(configuration), 'sesame');
  const hash = configuration.find(user, 'admin').get(user.settings.passwordHash);
  assert.equal(await Promise.all(['open sesame', 'open'].map((tried) => verifyPassword(tried, hash))), [true, false]);
});

test('a hash of the second scrypt vector in RFC 7914 section 12 verifies', async () => {
  const key = Buffer.from('fdbabe1c9d3472007856e7190d01e9fe7c6ad7cbc8237830e77376634b373162', 'hex');
  assert.ok(
    await verifyPassword('password', `$scrypt$ln=10,r=8,p=16$TmFDbA$${key.toString('base64').replace('=', '')}`),
  );
  assert.not.ok(await verifyPassword('', undefined));
});

test('an empty file, as a failed export leaves, gets a warning', async () => {
  assert.match((await problemsOf('\n! only a comment\n')).join(), /^The file is empty/);
});

test('escape codes in a bad line do not reach the message raw', async () => {
  assert.equal(await problemsOf('\x1b[2J'), ['line 1: "\\u001b[2J" is not a configuration command.']);
});

test('what is too large, too long or not text is refused', async () => {
  assert.match((await problemsOf(Buffer.alloc(16 * 2 ** 20 + 1, '\n'))).join(), /16 MB/);
  assert.match((await problemsOf(`! ${'x'.repeat(65_536)}`)).join(), /^line 1: .*64 kB/);
  assert.match((await problemsOf(Buffer.from([0x7f, 0x45, 0x4c, 0x46, 2, 1, 0, 0]))).join(), /not text/);
  assert.is((await problemsOf(lines(1000, () => 'bogus'))).at(-1), 'Stopped after 50 errors.');
});

test('100,000 entries are taken, each put first, and only one more is refused', async () => {
  const full = lines(100_000, (i) => `filter f${i}${i > 0 ? ` before f${i - 1}` : ''}`);
  assert.equal(await problemsOf(`${full}\ngroup more\n port 1`), [
    'line 100001: A configuration holds at most 100,000 entries.',
  ]);
});

test('a list too long for one line is printed on several, and read back whole', async () => {
  const configuration = await configurationOf(
    `group big\n${lines(30_000, (i) => ` address add ${formatIpv4(i * 2)}`)}`,
  );
  const again = await configurationOf(printConfiguration(configuration));
  assert.is(again.find(group, 'big').get(group.settings.address).length, 30_000);
});

test('text may fill a line, but for room to print it again', async () => {
  const described = (text) => `filter a\n action drop\ndescription ${text}`;
  const longest = await configurationOf(described('x'.repeat(65_472)));
  assert.equal(await problemsOf(printConfiguration(longest)), []);
  for (const text of ['x'.repeat(65_473), 'é'.repeat(32_737), `?${'"'.repeat(40_000)}`]) {
    assert.match((await problemsOf(described(text))).join(), /^line 3: .*too long/);
  }
});

test('a file takes 1,000 renames, and hashes no password before it is known to be sound', async () => {
  assert.equal(await problemsOf(`group g0\n port 1\n${lines(1000, (i) => `rename group g${i} g${i + 1}`)}`), []);
  // Hashing these would take minutes.
  const users = (count) => lines(count, (i) => `user u${i}\n password secret`);
  assert.match((await problemsOf(users(1001))).join(), /^line 2002: .*at most 1,000 "password" lines[^,]*$/);
  assert.match((await problemsOf(`${users(1000)}\nfilter a`)).join(), /^line 2001: filter a: It needs[^,]*$/);
});

test.run();
