import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { migrate, readFormat } from '../../../os/config/store/migrations.ts';
import { Store } from '../../../os/config/store/store.ts';
import { scratchFolder } from '../../support/scratch.ts';

const HEADER = { time: '2026-01-01T00:00:00.000Z', user: 'admin', from: 'serial', cause: 'commit' };
const fileOf = (folder, number) => join(folder, 'revisions', `${String(number).padStart(8, '0')}.cfg`);
const refusal = (promise) => promise.then(assert.unreachable, (error) => error.message);

async function storeWith(...texts) {
  const store = await Store.open(join(scratchFolder(), 'state'));
  await store.initialise(HEADER, texts[0]);
  for (const text of texts.slice(1)) await store.revisions.add(HEADER, text);
  return store;
}

async function recoverFrom(folder, interpret = ({ text }) => text) {
  const store = await Store.open(folder);
  return store.revisions.recover(interpret).finally(() => store.close());
}

async function restart(store, interpret) {
  await store.close();
  return recoverFrom(store.folder, interpret);
}

function copyOfFormat(format) {
  const folder = scratchFolder();
  cpSync(new URL(`formats/${format}`, import.meta.url), folder, { recursive: true });
  return folder;
}

test('a folder of format 1 gives its confirmed configuration, its history and its data', async () => {
  const store = await Store.open(copyOfFormat(1));
  const { found, faults, unconfirmed } = await store.revisions.recover(({ text }) => text);
  assert.match(found.text, /^version 1\nhostname second\n.*Café/s);
  assert.equal([faults, unconfirmed], [[], 3]);
  assert.equal(
    (await store.revisions.list()).map(({ number, user, from, time }) => [number, user, from, time]),
    [
      [3, 'admin', 'serial', '2026-01-06T10:31:00.000Z'],
      [2, 'admin', 'ssh 192.0.2.2', '2026-01-06T10:30:00.000Z'],
      [1, '(owner)', 'local', '2026-01-05T09:00:00.000Z'],
    ],
  );
  assert.equal(store.stateFile({ name: 'example', version: 1, shape: () => true }, assert.unreachable).read(), [
    'a',
    'b',
  ]);
});

test('migrations run in order, and go on from where a power cut stopped them', async () => {
  const folder = copyOfFormat(1);
  const steps = [];
  const step = (name) => async () => void steps.push(name);
  await refusal(migrate(folder, [step('to 2'), () => Promise.reject(new Error('power cut'))]));
  await migrate(folder, [step('to 2 again'), step('to 3')]);
  assert.equal([steps, await readFormat(folder)], [['to 2', 'to 3'], 3]);
});

test('a newer format is refused, and left as it is', async () => {
  const folder = copyOfFormat(1);
  writeFileSync(join(folder, 'format'), 'ashlar-state 99\n');
  assert.match(await refusal(Store.open(folder)), /written by a newer Ashlar \(format 99/);
  assert.is(await readFormat(folder), 99);
});

test('a revision cut short or changed at any byte gives way to the one before', async () => {
  const store = await storeWith('old\n', 'new\n');
  const whole = readFileSync(fileOf(store.folder, 2));
  for (let at = 0; at < whole.length; at++) {
    for (const damaged of [whole.subarray(0, at), whole.with(at, whole[at] ^ 1)]) {
      writeFileSync(fileOf(store.folder, 2), damaged);
      const { found, faults } = await store.revisions.recover(({ text }) => text);
      assert.equal([found.text, faults], ['old\n', ['revision 2 is damaged: its checksum is wrong.']]);
    }
  }
});

test('a revision that cannot be understood gives way to the one before', async () => {
  const { found, faults } = await restart(await storeWith('old', 'new'), ({ text }) => {
    if (text === 'new') throw new Error('unknown word');
  });
  assert.equal([found.text, faults], ['old', ['unknown word']]);
});

test('a revision that was staged but not published is gone after a restart', async () => {
  const store = await storeWith('old');
  await store.revisions.stage(HEADER, 'new');
  assert.is((await restart(store)).found.text, 'old');
  assert.equal(readdirSync(join(store.folder, 'revisions')), ['00000001.cfg']);
});

test('the last 100 revisions are kept, and the one that a trial would go back to', async () => {
  const store = await storeWith('safe');
  for (let i = 0; i < 102; i++) await store.revisions.add({ ...HEADER, undoTo: 1 }, `trial ${i}`);
  assert.equal(store.revisions.numbers.slice(0, 2), [1, 4]);
  assert.is((await store.revisions.recover(() => {})).found.text, 'safe');
  await store.revisions.add(HEADER, 'last');
  assert.is(readdirSync(join(store.folder, 'revisions')).length, 100);
});

test('a confirmed trial outlasts a restart', async () => {
  const store = await storeWith('old');
  await store.revisions.add({ ...HEADER, undoTo: 1 }, 'new');
  await store.revisions.confirm(2);
  const { found, unconfirmed } = await restart(store);
  assert.equal([found.text, unconfirmed], ['new', undefined]);
});

test('a folder that lost its revisions is not taken for a new one', async () => {
  const store = await storeWith('only');
  await store.close();
  rmSync(join(store.folder, 'revisions'), { recursive: true });
  assert.is((await Store.open(store.folder)).isNew, false);
});

test('a factory reset that a power cut interrupted is finished at the next start', async () => {
  const store = await storeWith('secret');
  await store.stateFile({ name: 'leases', version: 1, shape: () => true }, assert.unreachable).write(['secret']);
  await store.revisions.add({ ...HEADER, cause: 'factory-reset' }, 'factory');
  assert.is((await restart(store)).found.text, 'factory');
  assert.equal([existsSync(fileOf(store.folder, 1)), existsSync(store.dataFolder)], [false, false]);
});

test('only the owner can read what is stored, whatever the umask', async () => {
  const umask = process.umask(0);
  const store = await storeWith('secret');
  await store.stateFile({ name: 'leases', version: 1, shape: () => true }, assert.unreachable).write([]);
  process.umask(umask);
  for (const name of ['.', ...readdirSync(store.folder, { recursive: true })]) {
    assert.is(statSync(join(store.folder, name)).mode & 0o077, 0, name);
  }
});

test('a folder in use is refused until it is closed', async () => {
  const store = await storeWith('only');
  assert.match(await refusal(Store.open(store.folder)), /another Ashlar is running on/);
  assert.is((await restart(store)).found.text, 'only');
});

test('a file in place of the folder is refused with the cause', async () => {
  const path = join(scratchFolder(), 'file');
  writeFileSync(path, '');
  assert.match(await refusal(Store.open(path)), /it is not a folder/);
});

test('a state file keeps the last of many writes', async () => {
  const file = (await storeWith('only')).stateFile(
    { name: 'count', version: 1, shape: () => true },
    assert.unreachable,
  );
  assert.is(file.read(), undefined);
  assert.equal(await Promise.all([1, 2, 3].map((count) => file.write(count))), [true, true, true]);
  assert.is(file.read(), 3);
});

test('an older state file is migrated, and a newer or damaged one ignored with a warning', async () => {
  const store = await storeWith('only');
  const warnings = [];
  const format = { name: 'list', version: 2, shape: () => true, migrate: (item) => [item] };
  const file = store.stateFile(format, (text) => warnings.push(text));
  mkdirSync(store.dataFolder);
  const read = (content) => {
    writeFileSync(join(store.dataFolder, 'list.json'), content);
    return file.read();
  };
  assert.equal(['{"version":1,"data":7}', '{"version":3,"data":7}', '{"vers'].map(read), [[7], undefined, undefined]);
  assert.match(warnings.join('\n'), /it has version 3.*\n.*it is damaged/);
});

test.run();
