import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { optional, record } from '../../../os/config/grammar.ts';
import { ipAddress } from '../../../os/config/values/addresses.ts';
import { portNumber } from '../../../os/config/values/protocols.ts';
import { reference } from '../../../os/config/values/text.ts';
import { CommandFailure, command } from '../../../os/features/command.ts';
import { Box } from '../../support/shell.ts';

const ends = record({ source: ipAddress, from: optional(portNumber), target: ipAddress, to: optional(portNumber) });
const commands = [
  { words: 'show fruit', area: 'diagnostics', run: () => ['apple', 'pear', 'plum'], render: (fruit) => fruit },
  { words: 'show nasty', run: () => 'a\x1b[2J\x9b\rb', render: (text) => text },
  { words: 'show long', run: () => `${'a'.repeat(200)}!`, render: (text) => text },
  { words: 'show filter', argument: reference('filter'), run: ({ find }, named) => find(named).title, render: String },
  { words: 'clear fruit', area: 'diagnostics', run: () => Promise.reject(new CommandFailure('It is stuck.')) },
  { words: 'trace', argument: ends, run: (_, { from, to }) => `${from} ${to}`, render: String },
  { words: 'hang', run: () => new Promise(() => {}) },
  { words: 'greet', run: async ({ ask, print }) => print(`Hello ${await ask('Name: ')}`) },
  { words: 'restore', notWhileConfiguring: true, run: () => {} },
  { words: 'confirm', run: ({ print }) => print('Confirmed') },
  {
    words: 'show ticks',
    async *run({ print }) {
      await print('Ticks');
      for (let tick = 1; ; tick++) yield await sleep(1, { tick });
    },
    render: ({ tick }) => `tick ${tick}`,
  },
].map((declared) => command({ help: '', ...declared }));

const CONFIGURATION = `user viewer\n view 1\n timeout 5m\n page-lines 10\nuser blind\nfilter secret\n level 2\n action drop`;
const login = async (user?, options?) => (await Box.with(CONFIGURATION, { commands })).login(user, options);

const PIPED = {
  'include ^p': 'pear\nplum\n',
  'i apple|plum': 'apple\nplum\n',
  'exclude ea': 'apple\nplum\n',
  'begin ea': 'pear\nplum\n',
  'include "r |m"': 'plum\n',
  count: '3\n',
  'count ^p': '2\n',
  'ex apple | count': '2\n',
  'json | include pl': '  "apple",\n  "plum"\n',
};

for (const [pipe, expected] of Object.entries(PIPED)) {
  test(`output passes through "| ${pipe}"`, async () =>
    assert.is(await (await login()).type(`show fruit | ${pipe}`), expected));
}

test('a pattern that would backtrack for ever is answered', async () => {
  assert.is(await (await login()).type('show long | count ^(a+)+$'), '0\n');
});

test('escape codes reach the terminal only as text, and JSON keeps their value', async () => {
  const typist = await login();
  assert.is(await typist.type('show nasty'), 'a\\u001b[2J\\u009b\\u000db\n');
  const json = await typist.type('show nasty | json');
  assert.match(json, /^[ -~]*\n$/);
  assert.is(JSON.parse(json), 'a\x1b[2J\x9b\rb');
});

test('a stream runs until it is interrupted, and as JSON is one line an item', async () => {
  const typist = await login();
  for (const [line, start] of [
    ['show ticks', 'Ticks\ntick 1\ntick 2\n'],
    ['show ticks | json', '{"tick":1}\n{"tick":2}\n'],
  ]) {
    const running = typist.conversation.run(line);
    let printed = '';
    while (printed.length < start.length) printed += await sleep(2).then(() => typist.takePrinted());
    typist.conversation.interrupt();
    assert.is((await running).failed, false);
    assert.is(printed.slice(0, start.length), start);
    typist.takePrinted();
    assert.is(await sleep(20).then(() => typist.takePrinted()), '');
  }
});

test('an interrupt ends even a command that ignores it', async () => {
  const { conversation } = await login();
  const running = conversation.run('hang');
  conversation.interrupt();
  assert.is((await running).prompt, 'ashlar# ');
});

test('a command can ask, fail, and leave out an argument in the middle', async () => {
  const typist = await login();
  typist.answers.push('Ann');
  assert.is(await typist.type('greet', 'clear fruit'), 'Hello Ann\n% Error: It is stuck.\n');
  assert.equal(typist.failures, ['clear fruit']);
  assert.is(await typist.type('trace 10.0.0.1 10.0.0.2 smtp', 'trace ::1 7 ::2'), 'undefined 25\n7 undefined\n');
  assert.match(await typist.type('trace 10.0.0.1 10.0.0.2 smpt'), 'Did you mean "smtp"?');
});

test('viewing an area allows its show commands, and only editing it the rest', async () => {
  const [viewer, blind] = await Promise.all([login('viewer'), login('blind')]);
  assert.is(await viewer.type('show fruit | count', 'clear fruit'), '3\n% Error: You may not run "clear fruit".\n');
  assert.is(await blind.type('show fruit'), '% Error: You may not run "show fruit".\n');
  assert.not.match(await blind.conversation.help('show '), 'fruit');
  assert.match(await viewer.type('configure'), /^% Error: You may not edit/);
  assert.is(await viewer.type('show filter secret'), '% Error: There is no filter named "secret".\n');
});

test("a login takes its user's prompt, page length and timeout, until terminal changes them", async () => {
  const viewer = await login('viewer');
  assert.equal(viewer.conversation.standing, {
    prompt: 'ashlar> ',
    pageLines: 10,
    width: undefined,
    idleTimeoutMs: 300_000,
  });
  assert.is(await viewer.type('terminal length 0', 'terminal width 511', 'exit'), '');
  assert.equal([viewer.outcome.pageLines, viewer.outcome.width, viewer.outcome.ended], [0, 511, true]);
});

test('while configuring, an operating command needs "do", and does not hold up the draft', async () => {
  const typist = await login();
  assert.match(await typist.type('configure', 'greet'), 'put "do" before it');
  assert.match(await typist.type('do restore'), /^% Error: Leave configuration mode/);
  assert.is(await typist.type('confirm', 'end', 'configure confirm'), 'Confirmed\nConfirmed\n');
});

test("a script's rejected line is printed above its caret, without its secret", async () => {
  const script = await login(undefined, { interactive: false });
  assert.match(
    await script.type('show frut'),
    /^ashlar# show frut\n {13}\^\n% Invalid input detected at '\^' marker\.\n/,
  );
  assert.not.match(
    await script.type('password hunter2', 'configure', 'user blind', 'pasword hunter2', 'end'),
    'hunter2',
  );
});

test("a secret in another appliance's one-line form is not repeated, nor kept in the history", async () => {
  const script = await login(undefined, { interactive: false });
  await script.type('configure');
  for (const line of ['user bob password hunter2', 'username bob secret 0 hunter2', 'enable secret hunter2']) {
    assert.not.match(await script.type(line), 'hunter2');
    assert.ok(script.outcome.secret, line);
  }
  assert.not.match(await script.type('end'), 'hunter2');
});

test('a line takes ten pipes, so that no viewer can stall the daemon with thousands', async () => {
  const typist = await login('viewer');
  assert.is(await typist.type(`show fruit${' | include l'.repeat(10)}`), 'apple\nplum\n');
  assert.match(await typist.type(`show fruit${' | include l'.repeat(11)}`), 'at most 10 pipes');
});

test.run();
