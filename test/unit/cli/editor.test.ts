import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import xterm from '@xterm/headless';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { memoryTerminal } from '../../support/fake-terminals.ts';
import { until } from '../../support/namespaces.ts';

const [UP, DOWN, RIGHT, LEFT] = ['A', 'B', 'C', 'D'].map((letter) => `\x1b[${letter}`);

async function linesFrom(...pieces) {
  const { gate, input, type, status } = await memoryTerminal();
  for (const piece of pieces) {
    type(piece);
    await nextTurn();
  }
  input.end();
  await status;
  return gate.lines;
}

for (const [behaviour, keys, line] of [
  ['Backspace and DEL rub out', 'abcd\b\x7f', 'ab'],
  ['Ctrl-A and Ctrl-E go to the ends', 'b\x01a\x05c', 'abc'],
  ['Home and End do too', 'b\x1b[1~a\x1bOFc', 'abc'],
  ['the arrows, Ctrl-B and Ctrl-F move', `ad${LEFT}\x02${RIGHT}b\x02\x06c`, 'abcd'],
  ['Ctrl-D and Delete remove the next character', 'abc\x01\x04\x1b[3~', 'c'],
  ['Ctrl-K cuts to the end and Ctrl-Y puts it back', 'ab\x02\x0b\x01\x19', 'ba'],
  ['Ctrl-U cuts to the start', 'abc\x02\x15', 'c'],
  ['Ctrl-W cuts a word', 'one two  \x17', 'one '],
  ['Meta-B, Meta-F and Meta-D go by words', 'one two three\x1bb\x1bb\x1bf\x1bd', 'one two'],
  ['Ctrl-T swaps two characters', 'sohw\x02\x02\x14', 'show'],
  ['a letter and its accent are one character', 'ae\u0301\x7f', 'a'],
  ['a character beyond 16 bits is one character', 'a𠀀b\x02\x7f', 'ab'],
  ['function keys and paste brackets are ignored', '\x1b[200~a\x1b[15~\x1bOP\x1b[[Ab\x1b[201~', 'ab'],
  ['a stray escape does not swallow Enter', 'a\x1b', 'a'],
  ['Ctrl-C abandons the line', 'wrong\x03right', 'right'],
  ['a NUL or a byte-order mark is ignored', '\ufeffa\0b', 'ab'],
]) {
  test(behaviour, async () => assert.equal(await linesFrom(`${keys}\r`), [line]));
}

test('keys may arrive a byte at a time', async () => {
  const bytes = [...Buffer.from(`日本${LEFT}é\r\nnext\r\0`)].map((byte) => Buffer.of(byte));
  assert.equal(await linesFrom(...bytes), ['日é本', 'next']);
});

test('each line ending ends exactly one line', async () => {
  assert.equal(await linesFrom('a\rb\nc\r\nd\r\0e\r\0\n\nf\r', '\n'), ['a', 'b', 'c', 'd', 'e', '', 'f']);
});

test('a line that is cut off by the end of input is not run', async () => {
  assert.equal(await linesFrom('whole\rsource 10.0.0.0/2'), ['whole']);
});

test('the history recalls earlier lines, but none with a secret, and keeps the unfinished one', async () => {
  const lines = await linesFrom('one\rtwo\rtwo\rpassword x\r', `${UP}${UP}${UP}\r`, `new\x10${DOWN}\r`);
  assert.equal(lines.slice(4), ['one', 'new']);
});

test('an overlong line is cut just past 64 kB, for the tree to reject, and the next is whole', async () => {
  const [long, next] = await linesFrom('x'.repeat(100_000), 'x'.repeat(100_000), '\rnext\r');
  assert.equal([long.length, next], [65_537, 'next']);
});

test('typing at the end is echoed exactly, however long the line', async () => {
  const { type, screen } = await memoryTerminal({ columns: 20 });
  const line = 'description '.padEnd(96, '語x');
  for (const character of `${line}\r`) type(character);
  assert.is(await screen.expect('box#'), `${line}\r\nbox#`);
});

test('a dumb terminal gets no escape codes', async () => {
  const { type, screen } = await memoryTerminal({ columns: 20, type: 'dumb' });
  type(`${'x'.repeat(50)}\x01a\x05\x17\r`);
  assert.not.match(await screen.expect('box#'), '\x1b');
});

test('? lists at once and offers the line again', async () => {
  const { type, screen, gate } = await memoryTerminal();
  type('show ?');
  assert.is(await screen.expect('box#show '), 'show ?\r\nhelp for "show "\r\nbox#show ');
  assert.equal(gate.lines, []);
});

test('? is a character in free text, and after Ctrl-V', async () => {
  const { type, screen } = await memoryTerminal();
  type('description why?');
  await screen.expect('why?');
  type('\x03a\x16?');
  await screen.expect('a?');
  assert.not.match(screen.text, 'help for');
});

test('Tab completes a word, and lists the choices when it cannot', async () => {
  const { type, screen } = await memoryTerminal();
  type('conf\t');
  await screen.expect('\r\nconfigure  confirm\r\nbox#conf');
  type('ig\t');
  await screen.expect('igure ');
});

test('in a paste, ? is a character and Tab is a space', async () => {
  const paste = 'configure\r\tint\tx\t\t\rint\t\ra?b\rport 25?\r';
  const expected = ['configure', ' int x  ', 'int ', 'a?b', 'port 25?'];
  assert.equal(await linesFrom(paste), expected);
  assert.equal(await linesFrom(...paste.split(/(?<=[^\t][\t?])/)), expected);
});

test('a program gets help by sending a line that ends in ?', async () => {
  const { type, screen, gate } = await memoryTerminal();
  type('show ?\n');
  assert.is(await screen.expect('box#'), 'show ?\r\nhelp for "show "\r\nbox#');
  assert.equal(gate.lines, []);
});

test('Ctrl-Z runs the line and `end` while configuring, and does nothing otherwise', async () => {
  assert.equal(await linesFrom('\x1aconfigure\rlast\x1aconfigure\r\x1a'), [
    'configure',
    'last',
    'end',
    'configure',
    'end',
  ]);
});

test('Ctrl-D on an empty line is `exit`', async () => {
  assert.equal(await linesFrom('\x04never\r'), ['exit']);
});

test('a message from the daemon goes above the line, with its escape codes disarmed', async () => {
  const { type, screen, terminal } = await memoryTerminal();
  type('sho');
  await screen.expect('sho');
  await terminal.print('news \x1b[2J\x9b\n');
  assert.is(await screen.expect('box#sho'), '\r\nnews \ufffd[2J\ufffd\r\nbox#sho');
});

test('a huge paste is held up while a command runs, and none of it is lost', async () => {
  const { gate, input, type } = await memoryTerminal();
  const lines = Array.from({ length: 6000 }, (_, index) => `${index} ${'x'.repeat(100)}`);
  type('wait\r');
  for (const line of lines) type(`${line}\r\n`);
  await sleep(20);
  assert.ok(input.isPaused());
  gate.logins[0].conversation.interrupt();
  await until('the last line', () => gate.lines.length > lines.length);
  assert.equal(gate.lines.slice(1), lines);
});

async function emulate(columns, text) {
  const emulator = new xterm.Terminal({ cols: columns, rows: 100, allowProposedApi: true });
  await new Promise((resolve) => emulator.write(text, resolve));
  const { active } = emulator.buffer;
  const rows = Array.from({ length: 100 }, (_, row) => active.getLine(row).translateToString().trimEnd());
  emulator.dispose();
  return rows.join('\n').trimEnd();
}

test('after any edits, xterm shows what it would show had the final line been typed straight', async () => {
  const texts = ['a', 'b ', 'long-word', '語', 'e\u0301', '𠀀'];
  const edits = ['\x7f', '\x01', '\x05', LEFT, LEFT, RIGHT, '\x0b', '\x15', '\x17', '\x19', '\x14', '\x1bb', '\x1b[3~'];
  const keys = fc.array(fc.constantFrom(...texts, ...texts, ...edits), { maxLength: 30, size: 'max' });
  const property = fc.asyncProperty(fc.integer({ min: 6, max: 24 }), keys, async (columns, pressed) => {
    const { gate, input, screen, status } = await memoryTerminal({ columns });
    // The last mark shows where the cursor was.
    input.end(`${pressed.join('')}|\r`);
    await status;
    await nextTurn();
    assert.is(await emulate(columns, screen.text), await emulate(columns, `box#${gate.lines[0]}\r\nbox#`));
  });
  await fc.assert(property, { seed: 3, numRuns: 300 });
});

test.run();
