// Every file in data/, damaged in every place. The files are those of a box that has used all that it can store.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { upgrading } from '../../../os/features/upgrade/upgrading.ts';
import { loadHostKey } from '../../../os/runtime/services-host-key.ts';
import { SimulatedOffice } from '../../soak/simulated-office.ts';
import { TELNET } from '../../support/daemon.ts';
import { languageFile } from '../../support/language-file.ts';
import { tcp } from '../engine/packets.ts';

const WRONG = [null, 'x', 1e99, { toString: 0 }];
const LOOKS = [
  ...['status', 'log', 'dhcp leases', 'dhcp client', 'statistics recent', 'tokens', 'certificate', 'languages'],
  ...['profiles', 'clock', 'counters', 'filters', 'subnets', 'dns'],
];
const OVER_HTTP = { ...TELNET, way: 'http', localPort: 80 };

/** The way to each part of a value, by the last item of each array. */
function pathsIn(value, path = []) {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  const followed = Array.isArray(value) ? keys.slice(-1) : keys;
  return [path, ...followed.flatMap((key) => pathsIn(value[key], [...path, key]))];
}

function replaced(value, [key, ...rest], wrong) {
  if (key === undefined) return wrong;
  return Object.assign(structuredClone(value), { [key]: replaced(value[key], rest, wrong) });
}

async function usedBox() {
  const office = await SimulatedOffice.start();
  const { box } = office;
  await box.configure('log login-ok log,email', 'email', 'server 203.0.113.1', 'to a@example.org', 'profile never');
  await box.configure('user guest', 'password guest-secret', 'view 1');
  await box.exec(
    'clock set 2026-01-05 12:00',
    'language install',
    ...languageFile({ Log: 'Journal' }).split('\n'),
    'end',
  );
  const [token] = /ashlar_\w+/.exec(await box.exec('token create robot user guest expires 30d'));
  await box.connect(OVER_HTTP, { kind: 'token', token });
  await office.visit();
  for (let count = 0; count < 40; count++) await office.converse();
  box.appliance.log.alert('Something to keep');
  await box.advance(70_000);
  await box.appliance.running(upgrading).handOver({ revision: 1, ports: 2 });
  const configuration = await box.exec('show running-config');
  const folder = join(box.stateFolder, 'data');
  const read = (name) => [name, readFileSync(join(folder, name), 'utf8')];
  // A clean stop removes it.
  const note = read('running.json');
  await box.daemon.stop();
  const files = new Map([note, ...readdirSync(folder).map(read)]);
  return { office, box, token, configuration, folder, files };
}

/** `damage` gives each file's new content. The box must start, filter, show everything and meet no internal fault. */
async function survives({ office, box, token, configuration, folder, files }, what, damage) {
  rmSync(folder, { recursive: true });
  mkdirSync(folder);
  for (const [name, text] of files) writeFileSync(join(folder, name), damage(text, name));
  box.told.length = 0;
  try {
    await box.startAgain();
    office.plugIn();
    await box.advance(11_000);
    const guest = await box.connect(OVER_HTTP, { kind: 'token', token });
    if (guest) assert.is((await guest.conversation.desk.run({ words: 'show log' })).state, 'done');
    await box.exec(...LOOKS.flatMap((look) => [`show ${look}`, `show ${look} | json`]));
    const { handlers } = box.services.options;
    const french = await handlers['languages.read']('fr');
    for (const words of french?.texts ?? []) assert.ok(words.every((word) => typeof word === 'string'));
    assert.ok(Object.values(handlers['languages.offer']().stamps).every((stamp) => typeof stamp === 'string'));
    assert.is(await box.exec('show running-config'), configuration);
    assert.ok(office.send(LAN, tcp('10.0.0.2:4000', '198.51.100.9:443')), 'the LAN gets out');
    assert.not.ok(office.send(WAN, tcp('198.51.100.9:1', '203.0.113.7:22')), 'the WAN does not get in');
    assert.ok(box.services.settings.services.https.identity.key);
    await box.daemon.stop();
    assert.equal(
      box.told.filter((text) => text.includes('internal fault')),
      [],
    );
    return guest;
  } catch (error) {
    await box.daemon.stop().catch(() => {});
    error.message = `${what()}: ${error.message}\n${box.told.join('\n')}`;
    throw error;
  }
}

const used = await usedBox();

test('the box has made each kind of file that the source asks for', async () => {
  const sources = readdirSync('os', { recursive: true }).filter((name) => name.endsWith('.ts'));
  const text = sources.map((name) => readFileSync(join('os', name), 'utf8')).join('');
  const asked = [...text.matchAll(/(?:\.stateFile\(|StateFormat<[^>]+> = )\{\s*name: '([\w-]+)'/g)];
  assert.ok(asked.length > 9);
  for (const [, name] of asked) assert.ok(used.files.has(`${name}.json`), name);
  assert.ok(
    await survives(
      used,
      () => 'no damage',
      (text) => text,
    ),
  );
});

test('files that are empty, cut short, zeroed or no object are ignored and logged, and no token works', async () => {
  const damages = [() => '', (text) => text.slice(0, -9), (text) => '\0'.repeat(text.length), () => 'null', () => '[]'];
  for (const damage of damages) {
    assert.not.ok(await survives(used, () => String(damage), damage));
    const said = [...used.box.told, ...used.box.appliance.log.lines().map(({ text }) => text)].join('\n');
    for (const name of used.files.keys()) assert.match(said, `${name} is ignored`);
  }
});

test('a damaged format file is written again, and a data folder that cannot be written stops no lease', async () => {
  const { office, box, folder, configuration } = used;
  const format = join(box.stateFolder, 'format');
  const good = readFileSync(format, 'utf8');
  writeFileSync(format, '\0'.repeat(good.length));
  rmSync(folder, { recursive: true });
  writeFileSync(folder, '');
  await box.startAgain();
  office.plugIn();
  await office.visit();
  assert.is(office.counts.leases, 2);
  assert.is(await box.exec('show running-config'), configuration);
  await box.daemon.stop();
  assert.is(readFileSync(format, 'utf8'), good);
});

test('a damaged SSH host key is replaced by one that lasts, with an alert', async () => {
  const [folder, log] = [used.box.stateFolder, []];
  const load = () => loadHostKey(folder, (_, kind) => log.push(kind));
  const ofAnotherKind = JSON.parse(used.files.get('certificate.json')).data.key;
  for (const text of ['', '-----BEGIN PRIVATE KEY-----\nAAAA', ofAnotherKind]) {
    writeFileSync(join(folder, 'ssh-host-key'), text);
    assert.is(await load(), await load());
    assert.equal(log.splice(0), ['alert', 'event']);
  }
});

test('a value of the wrong kind, in any place of any file, costs no more than that file', async () => {
  const paths = new Map([...used.files].map(([name, text]) => [name, pathsIn(JSON.parse(text))]));
  const most = Math.max(...[...paths.values()].map(({ length }) => length));
  for (let turn = 1; turn < most; turn++) {
    const pathOf = (name) => paths.get(name)[turn % paths.get(name).length];
    for (const wrong of WRONG) {
      const what = () => `${JSON.stringify(wrong)} at ${[...paths.keys()].map((name) => `${name}:${pathOf(name)}`)}`;
      await survives(used, what, (text, name) => JSON.stringify(replaced(JSON.parse(text), pathOf(name), wrong)));
    }
  }
});

test.run();
