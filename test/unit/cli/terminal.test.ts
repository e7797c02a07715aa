import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { logIn } from '../../../shell/cli/login-prompt.ts';
import { Terminal } from '../../../shell/cli/terminal.ts';
import { Wire } from '../../../shell/cli/wire.ts';
import { memoryTerminal } from '../../support/fake-terminals.ts';
import { until } from '../../support/namespaces.ts';
import { Transcript } from '../../support/transcript.ts';

const MORE = ' --More-- ';
const numbersIn = (text) => [...text.matchAll(/line (\d+)/g)].map((match) => Number(match[1]));

test('the pager gives a page for Space, a line for Enter, and stops at q', async () => {
  const { type, screen } = await memoryTerminal({ rows: 4 });
  type('count 20\r');
  assert.equal(numbersIn(await screen.expect(MORE)), [1, 2, 3]);
  type(' ');
  assert.equal(numbersIn(await screen.expect(MORE)), [4, 5, 6]);
  type('\r\n');
  assert.equal(numbersIn(await screen.expect(MORE)), [7]);
  type('q');
  assert.equal(numbersIn(await screen.expect('box#')), []);
});

test('the pager counts the rows of wrapped lines', async () => {
  const { type, screen } = await memoryTerminal({ rows: 5, columns: 4 });
  type('count 20\r');
  assert.equal(numbersIn(await screen.expect(MORE)), [1, 2]);
});

test('a page length of 0 turns the pager off, whatever the window', async () => {
  const { type, screen } = await memoryTerminal({ rows: 4, standing: { pageLines: 0 } });
  type('count 50\r');
  assert.is(numbersIn(await screen.expect('box#')).length, 50);
});

test('the pager does not eat the next command of a paste', async () => {
  const { type, screen, gate } = await memoryTerminal({ rows: 4 });
  type('count 20\rquiet\r');
  assert.is(numbersIn(await screen.expect('box#quiet\r\nbox#')).length, 20);
  assert.equal(gate.lines, ['count 20', 'quiet']);
});

test('q and Ctrl-C at the pager stop an endless command', async () => {
  for (const key of ['q', '\x03']) {
    const { type, screen, gate } = await memoryTerminal();
    type('flood\r');
    await screen.expect(MORE);
    type(key);
    await screen.expect('box#');
    assert.is(gate.interrupts, 1);
  }
});

test('Ctrl-C stops a running command, with what was typed ahead of it', async () => {
  const { type, screen, gate } = await memoryTerminal();
  type('wait\r');
  await until('the command', () => gate.lines.length);
  type('lost\r\x03kept\r');
  await screen.expect('^C\r\nbox#kept\r\nbox#');
  assert.equal(gate.lines, ['wait', 'kept']);
});

test('a Ctrl-C that comes with the command still stops it', async () => {
  const { type, screen } = await memoryTerminal();
  type('wait\r\x03');
  assert.is(await screen.expect('box#'), 'wait\r\n^C\r\nbox#');
});

test('what a command says on being stopped is shown', async () => {
  const { type, screen, gate } = await memoryTerminal();
  type('wait summary\r');
  await until('the command', () => gate.lines.length);
  type('\x03');
  assert.is(await screen.expect('box#'), 'wait summary\r\n^C\r\nsummary\r\nbox#');
});

test('a terminal that does not read holds the command up', async () => {
  const { type, output, gate, wire } = await memoryTerminal({ standing: { pageLines: 0 } });
  output.pause();
  type('flood\r');
  await until('congestion', () => wire.isCongested);
  await sleep(50);
  assert.ok(gate.flooded < 200, `${gate.flooded} kB were printed`);
});

test('a question takes a line, hides a secret, and is ended by Ctrl-D, or with its command by Ctrl-C', async () => {
  const { type, screen, gate } = await memoryTerminal();
  type('ask\ryes?\rask secret\rhush\r');
  await screen.expect('Sure? yes?\r\ngot yes?\r\n');
  await screen.expect('Sure? \r\ngot hush\r\n');
  for (const [interrupts, key] of ['\x04', '\x03'].entries()) {
    type(`ask\r${key}`);
    await screen.expect('got undefined');
    assert.is(gate.interrupts, interrupts);
  }
});

test('an idle login is ended at a prompt, a question or the pager, and its conversation closed', async () => {
  for (const keys of ['', 'ask\r', 'flood\r']) {
    const { type, screen, gate, status } = await memoryTerminal({ standing: { idleTimeoutMs: 200 } });
    type(keys);
    await screen.expect('idle timeout');
    assert.is(await status, 1);
    assert.ok(gate.logins[0].conversation.isClosed);
  }
});

test('time spent in a command is not idle', async () => {
  const { type, terminal, gate } = await memoryTerminal({ standing: { idleTimeoutMs: 1000 } });
  type('wait\r');
  await sleep(1300);
  assert.equal([gate.lines, terminal.isHungUp], [['wait'], false]);
  terminal.hangUp();
});

test('a lost connection stops the command, and runs nothing that was typed ahead', async () => {
  const { type, output, gate, status } = await memoryTerminal();
  type('wait\rend\r');
  await until('the command', () => gate.lines.length);
  output.destroy();
  await status;
  assert.equal([gate.lines, gate.interrupts, gate.finishes], [['wait'], 1, 0]);
});

test('a login that takes too long is ended', async () => {
  const output = new PassThrough();
  const screen = new Transcript(output);
  assert.is(await logIn(new Terminal(new Wire(new PassThrough(), output)), async () => undefined, 50), undefined);
  await screen.expect('Username: \r\n% Error: The login took too long.');
});

test.run();
