import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { description } from '../../../os/config/entry.ts';
import { filter } from '../../../os/features/filters/declarations.ts';
import { hostname } from '../../../os/features/system/declarations.ts';
import { rightsOf, user } from '../../../os/features/users/declarations.ts';
import { verifyPassword } from '../../../os/features/users/password.ts';
import { passwordHash } from '../../../os/features/users/values.ts';
import { TestBox } from '../../support/daemon.ts';
import { Box } from '../../support/shell.ts';

const [HASH] = passwordHash.examples;

async function configuring(text = '', name?) {
  const box = await Box.with(text);
  const typist = box.login(name);
  await typist.type('configure terminal');
  return { box, typist };
}

test('the daemon is told how to commit, and for whom', async () => {
  const { box, typist } = await configuring('', 'admin');
  await typist.type(
    'hostname a',
    'commit confirmed',
    'hostname b',
    'commit confirmed 30s',
    'hostname c',
    'commit force',
  );
  await typist.type('end', 'configure terminal revert timer 2', 'rename user admin boss', 'end');
  const how = box.requests.map(({ force, confirmWithinMs, author }) => [force, confirmWithinMs, author.user]);
  assert.equal(how, [
    [undefined, 300_000, 'admin'],
    [undefined, 30_000, 'admin'],
    [true, undefined, 'admin'],
    [undefined, 120_000, 'admin'],
  ]);
  assert.equal(box.requests[3].renames, [{ kind: user, from: 'admin', to: 'boss' }]);
});

test('a draft that changes nothing makes no revision', async () => {
  const { box, typist } = await configuring();
  await typist.type('hostname a', 'no hostname', 'filter gone', 'no filter gone', 'end');
  assert.equal([box.requests, typist.failures, typist.prompt], [[], [], 'ashlar# ']);
});

test('a commit that another overtakes is merged again', async () => {
  const { box, typist } = await configuring();
  box.nextResult = () => {
    box.running = box.running.withLine(hostname, 'theirs');
  };
  await typist.type('filter mine', 'action drop', 'end');
  assert.equal([box.running.get(hostname), box.running.all(filter).length], ['theirs', 1]);
});

test('a rename follows references that another user has added meanwhile', async () => {
  const { box, typist } = await configuring('group old\n port 80');
  await typist.type('rename group old new');
  await box.login().type('configure', 'filter f', 'target-port @old', 'action drop', 'end');
  assert.is(await typist.type('end', 'show running-config | include @'), ' target-port @new\n');
});

test("the daemon's refusal keeps the draft, and a second end tries again", async () => {
  const { box, typist } = await configuring();
  box.nextResult = () => ({ kind: 'refused', reason: 'The disk is full.' });
  assert.match(await typist.type('hostname kept', 'end'), /^% Error: The disk is full\./);
  await typist.type('end');
  assert.is(typist.prompt, 'kept# ');
});

test("a script's end commits, unless a line was rejected; abort and a lost connection never do", async () => {
  const endings = [
    ['', 'finish', 'new'],
    ['bogus', 'finish', 'ashlar'],
    ['abort', 'finish', 'ashlar'],
    ['', 'close', 'ashlar'],
  ];
  for (const [last, ending, expected] of endings) {
    const { box, typist } = await configuring();
    await typist.type('hostname new', last);
    const outcome = await typist.conversation[ending]();
    assert.equal([box.running.get(hostname), outcome?.failed ?? false], [expected, last === 'bogus']);
  }
});

test('a rejected line is not put right by the same setting of another entry', async () => {
  const { box, typist } = await configuring();
  await typist.type(
    'filter a',
    'action allow',
    'source 10.0.0.300',
    'filter b',
    'action allow',
    'source 10.0.0.3',
    'commit',
  );
  assert.is(box.requests.length, 0);
  await typist.type('rename filter a c', 'filter c', 'source 10.0.0.30', 'commit');
  assert.is(box.requests.length, 1);
});

test('"!" and "|" are plain characters inside a setting', async () => {
  const { box, typist } = await configuring();
  await typist.type('filter a', '! a comment', 'description ! this | include that', 'action drop', 'end');
  assert.is(box.running.find(filter, 'a').get(description), '! this | include that');
});

test('a paste of 2,000 lines arrives whole', async () => {
  const { box, typist } = await configuring();
  const entry = (i) => `filter f${i}\n source 10.0.${i >> 8}.${i & 255}\n action drop\n!`;
  assert.is(await typist.type(...Array.from({ length: 500 }, (_, i) => entry(i)), 'end'), '');
  assert.is(box.running.all(filter).length, 500);
});

test('a draft takes 16 MB of lines, and past that holds back its commit', async () => {
  const { box, typist } = await configuring();
  const padded = `hostname big${' '.repeat(60_000)}`;
  assert.match(await typist.type(...new Array(280).fill(padded), 'commit'), /^% Error: The draft has reached 16 MB/);
  assert.equal(typist.failures, [padded, 'commit']);
  assert.is(await typist.type('commit force', 'hostname small', 'end'), '');
  assert.is(box.running.get(hostname), 'small');
});

test('a commit that could not be read back at the next start is refused', async () => {
  const box = await TestBox.start();
  const filters = (first) =>
    Array.from({ length: 2100 }, (_, i) => [`filter f${first + i}`, `description ${'x'.repeat(4000)}`, 'action drop']);
  await box.configure(...filters(0).flat());
  assert.match(await box.refused('configure', ...filters(2100).flat(), 'commit'), 'larger than 16 MB');
  await box.daemon.stop();
});

test("nobody may set admin's first password, is told to give up its rights, and may not set a second", async () => {
  const { box, typist } = await configuring('', 'nobody');
  await typist.type('user admin', 'password "first one"');
  assert.ok(typist.outcome.secret);
  assert.match(await typist.type('commit'), /^% Warning: .*"user nobody", then "no view" and "no edit"/);
  assert.ok(await verifyPassword('first one', box.running.find(user, 'admin').get(user.settings.passwordHash)));
  await typist.type(`password-hash ${HASH}`, 'no password', 'no user admin', 'rename user admin x');
  assert.is(typist.failures.length, 4);
  await typist.type('discard rejected', 'user nobody', 'no view', 'no edit', 'end');
  assert.equal([rightsOf(box.running, 'nobody').view.size, typist.prompt], [0, 'ashlar> ']);
});

test("the exception for admin's first password allows nothing else", async () => {
  const { typist } = await configuring('user boss\n edit 1-8', 'nobody');
  const others = ['login-from wan', `ssh-key ${user.settings.sshKeys.type.examples[0]}`];
  await typist.type(
    'user admin',
    ...others,
    'user boss',
    `password-hash ${HASH}`,
    'user new',
    'edit 2',
    'access users level 2',
  );
  assert.equal(typist.failures, [...others, `password-hash ${HASH}`, 'edit 2', 'access users level 2']);
});

test('a renamed admin does not come back, and cannot be made again to gain its rights', async () => {
  const { typist } = await configuring(`no user admin\nuser boss\n edit 1-8\n password-hash ${HASH}`, 'nobody');
  await typist.type('user admin');
  assert.equal(typist.failures, ['user admin']);
});

test('hashes are shown only to those who may edit the backup area', async () => {
  const box = await Box.with(`access backup level 8\nuser admin\n password-hash ${HASH}`);
  assert.match(await box.login('admin').type('show running-config'), HASH);
  const withheld = await box.login('nobody').type('show running-config', 'show running-config | json');
  assert.not.match(withheld, 'scrypt');
  assert.match(withheld, 'version 1\npartial\n');
});

test('a right that is lost while a draft is open is not used by its commit', async () => {
  const { box, typist } = await configuring('', 'nobody');
  await typist.type('hostname mine');
  await box.login().type('configure', 'user nobody', 'no edit', 'end');
  assert.match(await typist.type('commit force'), /^% Error: You may not edit hostname/);
});

const PUT_RIGHT = [
  ['filter b', 'xyzzy 1', 'no filter b'],
  ['filter b', 'action drop', 'xyzzy 1', 'rename filter b c', 'no filter c'],
  ['version 2', 'version 1'],
  ['filter a', 'mo quick', 'no quick'],
  ['comit'],
  ['terminal length 0'],
];

for (const lines of PUT_RIGHT) {
  test(`"${lines.join('; ')}" leaves no rejected line`, async () => {
    const { typist } = await configuring('filter a\n action drop');
    await typist.type(...lines);
    assert.is(await typist.type('end'), '');
  });
}

for (const line of ['comment only for tests', 'disable', 'enable secret hunter2', 'clock timezone CET 1']) {
  test(`"${line}" only looks like a command, and holds back the commit`, async () => {
    const { box, typist } = await configuring();
    assert.match(await typist.type('filter a', 'action allow', line, 'end'), 'Nothing was applied');
    assert.is(box.requests.length, 0);
  });
}

for (const last of ['end', 'commit']) {
  test(`a script that closes with a refused "${last}" is told why only once, and fails`, async () => {
    const { box, typist } = await configuring();
    assert.match(await typist.type('bogus', last, '!'), 'Nothing was applied');
    assert.ok((await typist.conversation.finish()).failed);
    assert.equal([typist.takePrinted(), box.requests.length], ['% Warning: The draft was discarded.\n', 0]);
  });
}

test('a script that puts a refused draft right is committed at its end', async () => {
  const { box, typist } = await configuring();
  await typist.type('hostname a b', 'end', 'hostname a');
  await typist.conversation.finish();
  assert.is(box.running.get(hostname), 'a');
});

test("another language's comment is rejected with a hint, and leaves its entry open", async () => {
  const { typist } = await configuring();
  assert.match(await typist.type('filter a', ' from lan', '# a note', ' action drop'), 'A comment starts with "!".');
  assert.equal(typist.failures, ['# a note']);
});

const HABITS = [
  [['do show logging'], 'Use "show log".'],
  [['do reboot'], 'Use "reload".'],
  [['show running-config | grep mail'], '"| include PATTERN"'],
  [['profile night', 'hours 22:00-07:00'], 'Give the days first'],
  [['filter a', 'port 443'], '"target-port"'],
  [['filter a', 'log'], '"notify log"'],
];

for (const [lines, hint] of HABITS) {
  test(`"${lines.at(-1)}" is answered with what does that job here`, async () => {
    const { typist } = await configuring();
    assert.match(await typist.type(...lines), hint);
  });
}

test('a bad optional value is explained, and not taken for a bad keyword', async () => {
  const { typist } = await configuring();
  assert.match(await typist.type('commit confirmed 5'), 'write 5s for seconds or 5m for minutes');
  assert.match(await typist.type('commit confirmed forse'), 'Only "force"');
});

test('each of several errors starts with "% Error:"', async () => {
  const box = await TestBox.start();
  const output = await box.refused('restore', 'bogus', 'hostname', 'end');
  assert.match(output, /^(% Error: .*\n){3}$/);
  await box.daemon.stop();
});

test.run();
