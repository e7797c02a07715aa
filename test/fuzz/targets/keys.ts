// Keys at a terminal, through the line editor and the pager.
import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Keyboard } from '../../../shell/cli/keyboard.ts';
import { Terminal } from '../../../shell/cli/terminal.ts';
import { Wire } from '../../../shell/cli/wire.ts';
import { FakeGate } from '../../support/fake-gate.ts';
import { inPieces, joinParts, splitParts } from '../rig/target.ts';

/** The fake gate's commands that never end, or print without bound. */
const ENDLESS = /^\s*(flood|wait|count)\b/;
const OWN_SEQUENCES = /\p{Cc}\[\d*[A-DGJK]|[\r\n\b]/gu;

function keysIn(pieces) {
  const keyboard = new Keyboard();
  let keys = '';
  for (const piece of pieces) {
    keyboard.feed(piece);
    for (let key = keyboard.next(); key; key = keyboard.next()) keys += key.text ?? `\0${key.name}\0`;
  }
  return keys;
}

async function typeAll(parts) {
  const [gate, input, output] = [new FakeGate(), new PassThrough(), new PassThrough()];
  const terminal = new Terminal(Object.assign(new Wire(input, output), { columns: 20, rows: 5, type: 'xterm' }));
  const conversation = await gate.login({ way: 'serial' }, { kind: 'none' }, terminal);
  const run = conversation.run.bind(conversation);
  conversation.run = (line) => run(ENDLESS.test(line) ? 'count 12' : line);
  conversation.help = async () => 'help\n';
  let shown = '';
  output.setEncoding('utf8').on('data', (text) => (shown += text));
  const ended = terminal.run(conversation);
  for (const part of parts) {
    input.write(part);
    await nextTurn();
  }
  input.end();
  await ended;
  return { shown, lines: gate.lines };
}

export const target = {
  seeds: [
    ['conf', '\t', '\r', 'one two\x1bb\x1bd\x01\x19\x14', '\x1a'],
    ['count\r', ' ', '\r', 'q', '\x1b[A\x1b[D\x1b[3~\x1bOF', '?', '\r\n'],
    ['日本e\u0301😀 and more than one row\x02\x02\x7f\x17\x15\x16?\x0c\x03', 'ask\r\0', 'yes\n\x04'],
    ['one\rtwo\r', 'th\x10\x10\x0e\x0e', ' a b \x01\x1bf\x1bf\x1bb\x1a', '\x04'],
    ['configure\r', 'one\x1a', 'configure\r', '\x1a', 'count\r', '\x03', 'a ?\r\tb\r'],
  ].map((parts) => joinParts(parts)),
  longest: 600,

  async run(input) {
    assert.equal(keysIn(inPieces(input, 1)), keysIn([input]), 'it depends on how the bytes are cut');
    const { shown, lines } = await typeAll(splitParts(input));
    assert.doesNotMatch(shown.replace(OWN_SEQUENCES, ''), /\p{Cc}/u, 'a control character is echoed');
    for (const line of lines) assert.doesNotMatch(line, /[\p{Cc}\p{Cs}]/u, 'a command holds a control character');
  },
};
