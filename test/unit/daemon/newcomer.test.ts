// What somebody meets who is new to Ashlar, and perhaps used to Cisco's IOS.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { objectionTo } from '../../../drivers/linux/links.ts';
import { printConfiguration } from '../../../os/config/printer.ts';
import { TestBox } from '../../support/daemon.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { configurationOf } from '../../support/shell.ts';

const POINTERS = {
  'sh ip int br': '"show subnets"',
  'sh int': '"show ports"',
  'sh ip route': '"show routes"',
  'conf t; do sh access-lists': '"show filters"',
  'sh run filter smtp-in': '"show running-config | section filter smtp-in"',
  'conf t; filter a; action permit': '"action allow"',
  'conf t; filter a; action deny': '"action drop"',
  'conf t; filter a; no shut': '"no suspend"',
  'conf t; ip route 0.0.0.0 0.0.0.0 10.0.0.1': '"gateway ADDRESS"',
  'conf t; ip route 10.1.0.0 255.255.0.0 10.0.0.1': '"route NAME"',
  'conf t; ip address 10.0.0.1 255.255.255.0': '"subnet NAME"',
  'conf t; interface gi0/1': '"subnet NAME"',
  'conf t; access-list 101 permit ip any any': '"filter NAME"',
  'conf t; username bob secret hunter2': '"user NAME"',
  'conf t; enable secret hunter2': 'no enable password',
  'conf t; subnet a; dhcp range 10.0.0.100 10.0.0.199': '"10.0.0.100-199"',
  'conf t; filter smpt-in; no suspend; end': /This filter is new.* Did you mean "smtp-in"\?/,
  'ping 198.51.100.7': /"gateway ADDRESS".*"wan-address ADDRESS"/,
};

for (const [lines, pointer] of Object.entries(POINTERS)) {
  test(`"${lines}" is refused with the way to do it`, async () => {
    const output = await (await TestBox.start()).refused(...lines.split('; '));
    assert.match(output, pointer);
    assert.not.match(output, /hunter2|"do"/);
  });
}

test('a long list of keywords is sorted, and fits 80 columns', async () => {
  const rows = (await (await TestBox.start()).refused('conf t', 'access xyzzy')).split('\n');
  assert.ok(rows.every((row) => row.length <= 80));
  assert.match(rows.join(' '), 'backup, dhcp, diagnostics, filters');
});

test('a user without rights is taken with a warning', async () => {
  const box = await TestBox.start();
  assert.match(await box.configure('user bob'), '% Warning: user bob: It has no rights');
  assert.is(await box.configure('no service http'), '');
});

test('"show running-config all" names the defaults, and reads back as the same configuration', async () => {
  const examples = readdirSync('etc/examples').filter((name) => name.endsWith('.cfg'));
  assert.ok(examples.length > 0);
  for (const name of examples) {
    const box = await TestBox.start({ config: readFileSync(join('etc/examples', name), 'utf8') });
    const all = await box.exec('show running-config all');
    assert.match(all, '\nserial speed 115200\n');
    assert.fixture(printConfiguration(await configurationOf(all)), printConfiguration(box.appliance.configuration()));
  }
});

test('a backup that is cut short is not restored, and a whole one is, from a file or a paste', async () => {
  const box = await TestBox.start();
  const [backup, file] = [await box.exec('show running-config'), join(scratchFolder(), 'saved.cfg')];
  writeFileSync(file, backup.slice(0, backup.indexOf(' suspend')));
  assert.match(await box.refused(`restore ${file}`), 'cut short');
  assert.is((await box.show('status')).revision, 1);
  writeFileSync(file, backup);
  assert.match(await box.exec(`restore ${file}`), 'Restored');
  assert.match(await box.exec('restore', ...backup.replace(/^end/m, ' --More--  end').split('\n')), 'Restored');
});

test('the appliance answers its own ping to the stealth address', async () => {
  const box = await TestBox.start();
  assert.match(await box.waitOut(box.exec('ping 192.0.2.1 count 1')), 'reply from 192.0.2.1');
});

test("Ashlar's own devices are neither offered nor taken as NICs", () => {
  const links = new Map(['eth0', 'ash12ab34c-br'].map((name) => [name, { name, isEthernet: true }]));
  assert.match(objectionTo('eth9', links, ''), /This machine has: eth0\.$/);
  assert.match(objectionTo('ash12ab34c-br', links, ''), "Ashlar's own");
});

test('show status goes on saying that a password protects nothing while nobody may edit', async () => {
  const box = await TestBox.start();
  await box.configure('user admin', 'password open sesame');
  assert.match(await box.exec('show status'), /^Access: +the user "nobody" needs no password/m);
  await box.configure('user nobody', 'no edit');
  assert.not.match(await box.exec('show status'), 'Access');
});

test("one who edits admin is told to begin with admin's password", async () => {
  const visitor = await (await TestBox.start()).connect({ way: 'serial' });
  assert.match(
    await visitor.refused('conf t', 'user admin', 'full-name Ann', 'end'),
    'First commit only its "password"',
  );
});

test('one who pastes a whole configuration is told that it only adds, and of restore', async () => {
  const box = await TestBox.start();
  const saved = await box.exec('show running-config');
  assert.match(saved.split('\n')[1], '"restore"');
  assert.match(await box.exec('conf t', ...saved.split('\n')), /^% Warning: These lines are added.*"restore"/);
});

test('one who may not view the services or the subnets is still warned of opening the appliance', async () => {
  const box = await TestBox.start({
    config:
      'subnet out\n side wan\n address dhcp\n!\nuser tenant\n password open sesame\n edit 2\n!\naccess filters level 2',
  });
  const tenant = await box.login({ way: 'serial' }, 'tenant', 'open sesame');
  const said = await tenant.configure('filter wide', 'from wan', 'to self', 'action allow');
  assert.match(said, "It opens the appliance's telnet and http to the WAN");
});

test.run();
