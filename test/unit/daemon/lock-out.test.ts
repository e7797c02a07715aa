// Ways to lose the appliance, or a trial's safety, that no single line shows.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN } from '../../../os/engine/rules.ts';
import { formatMac } from '../../../os/wire/address.ts';
import { FACTORY, SERIAL, SSH, TELNET, TestBox } from '../../support/daemon.ts';
import { OWN_MACS } from '../../support/memory-forwarding.ts';
import { account, loginAs, OFFICE, sendSyn } from './fixtures.ts';

const MINUTE = 60_000;
const nameOf = async (box) => (await box.show('status')).hostname;
const subnet = (name, side, address, ...more) => [`subnet ${name}`, `side ${side}`, `address ${address}`, ...more, '!'];

for (const slip of ['commit confirmed 5', 'comit confirmed 5m', 'do commit confirmed 5m', 'abort now', 'abrot']) {
  test(`after the rejected "${slip}", neither "end" nor the end of a script commits`, async () => {
    const box = await TestBox.start();
    assert.match((await box.type('conf t', 'hostname oops', slip, 'end')).output, `rejected:\n  ${slip}\n`);
    assert.ok((await box.conversation.finish()).failed);
    assert.is(await nameOf(box), 'ashlar');
  });
}

test('a time without a unit is told to say "5m", and the next accepted commit puts it right', async () => {
  const box = await TestBox.start();
  assert.match((await box.type('conf t', 'hostname tried', 'commit confirmed 5')).output, '5m for minutes');
  await box.exec('commit confirmed 5m', 'end');
  assert.is(await nameOf(box), 'tried');
});

test('after a refused "commit confirmed", "end" still makes a trial, and a plain "commit" does not', async () => {
  for (const [last, kept] of Object.entries({ end: 'ashlar', commit: 'tried' })) {
    const box = await TestBox.start();
    await box.type('conf t', 'hostname tried', 'filter half', 'commit confirmed 1m');
    await box.exec('action drop', last, 'end');
    await box.advance(2 * MINUTE);
    assert.is(await nameOf(box), kept);
  }
});

const [APPLIANCE, ROUTER] = [formatMac(OWN_MACS[LAN]), '02:00:00:00:00:01'];
const INSIDE = subnet('inside', 'lan', '10.0.0.1/24');
const ROUTED = [...subnet('outside', 'wan', '203.0.113.2/24'), ...INSIDE];
const BEHIND = [...INSIDE, 'route far', 'target 10.9.0.0/24', 'send-to lan', 'gateway 10.0.0.9', '!'];
const moveTo = (address) => ['subnet inside', `address ${address}`];

/** Who logs in to 192.0.2.1, by which MAC, under what, and then changes what. */
const PATHS = [
  ['refused', 'its gateway goes', '10.0.0.100', APPLIANCE, INSIDE, moveTo('10.0.5.1/24')],
  ['refused', "its router's next hop goes", '10.9.0.5', APPLIANCE, BEHIND, ['no route far', ...moveTo('10.0.5.1/24')]],
  ['refused', 'nothing crosses to its router', '203.0.113.10', ROUTER, [], ROUTED],
  ['refused', 'stealth is turned off', '203.0.113.10', ROUTER, [], ['stealth', 'no forward']],
  ['refused', 'its ARP is unknown', '203.0.113.10', ROUTER, [], ['stealth', 'no unknown-arp']],
  ['taken', 'its gateway stays', '10.0.0.100', APPLIANCE, INSIDE, subnet('more', 'lan', '10.0.5.1/24')],
  ['taken', 'its subnet has a new address', '10.0.0.100', APPLIANCE, INSIDE, moveTo('10.0.0.254/24')],
  ['taken', 'it is on the link', '192.0.2.2', APPLIANCE, [], ROUTED],
  ['taken', 'it is on the link, and a subnet moves', '192.0.2.2', APPLIANCE, INSIDE, moveTo('10.0.5.1/24')],
  ['taken', 'it lies in a new subnet', '10.0.0.100', ROUTER, [], ROUTED],
  ['taken', 'stealth goes on', '203.0.113.10', ROUTER, [], subnet('both', 'wan', '203.0.113.2/24', 'stealth')],
  [
    'refused',
    "a filter shuts its new subnet's address",
    '10.0.0.100',
    ROUTER,
    [],
    [...ROUTED, 'filter shut before manage-from-lan', 'target 10.0.0.1', 'action drop'],
  ],
];

for (const [outcome, why, source, targetMac, start, change] of PATHS) {
  test(`a commit from ${source} is ${outcome} when ${why}`, async () => {
    const box = await TestBox.start({ config: OFFICE + start.join('\n') });
    sendSyn(box, { source, sourcePort: SSH.port, target: '192.0.2.1', targetPort: 22, targetMac });
    const admin = await loginAs(box, { ...SSH, address: source }, 'admin');
    if (outcome === 'taken') await admin.configure(...change);
    else assert.match(await admin.refused('conf t', ...change, 'end'), `${source} could no longer reach ssh`);
    assert.is((await box.show('status')).revision, outcome === 'taken' ? 2 : 1);
  });
}

test('rights can be given up only while somebody who can log in could give them back', async () => {
  const stepDown = ['user admin', 'edit 2', 'no view'];
  const unable = [
    '',
    'user root\nedit 1-8',
    account('root', 'edit 1-7'),
    account('root', 'edit 1-8', 'login-from none'),
  ];
  for (const other of unable) {
    const admin = await loginAs(await TestBox.start({ config: OFFICE + other }), SERIAL, 'admin');
    assert.match(await admin.refused('conf t', ...stepDown, 'end'), /lock you out: no user .* undo it/);
    await admin.exec('conf t', ...stepDown, 'commit force');
  }
  const box = await TestBox.start({ config: OFFICE + account('root', 'edit 1-8') });
  await (await loginAs(box, SERIAL, 'admin')).configure(...stepDown);
});

test('a nobody without rights cannot log in, and only a login with some right can confirm', async () => {
  const box = await TestBox.start({ config: OFFICE + account('viewer', 'view 8') });
  const stripped = await box.login(TELNET, 'nobody', '');
  await box.exec('conf t', 'user nobody', 'no view', 'no edit', 'commit confirmed', 'end');
  assert.not(await box.login(TELNET, 'nobody', ''));
  assert.match(await stripped.refused('confirm'), 'no rights');
  await (await loginAs(box, TELNET, 'viewer')).exec('confirm');

  const open = await TestBox.start({ config: `${FACTORY}user nobody\nno view\nno edit` });
  assert.not((await open.connect(TELNET)) ?? (await open.login(SSH, 'anyone', 'anything')));
});

test("when a trial runs out its author's terminals are told, and no script or other user", async () => {
  const box = await TestBox.start({ config: OFFICE });
  const logins = [];
  for (const name of ['admin', 'admin', 'ann', 'admin']) logins.push(await loginAs(box, SERIAL, name));
  for (const login of logins.slice(0, 3)) login.interactive = true;
  await logins[0].exec('conf t', 'hostname tried', 'commit confirmed 1m', 'end');
  await box.advance(2 * MINUTE);
  assert.equal(
    logins.map(({ output }) => output.includes('% Warning: Revision 2 was not confirmed in time, and is undone.')),
    [true, true, false, false],
  );
});

test('a browser may not take away the name by which it calls the appliance', async () => {
  const box = await TestBox.start({ config: `${FACTORY}hostname wall\nweb names fw.example.org` });
  const browser = await box.connect({ ...TELNET, way: 'http', localPort: 80 });
  const callBy = (name) => browser.conversation.cameBy(40001, 80, name);
  callBy('FW.example.org.');
  assert.match(await browser.refused('conf t', 'no web names', 'end'), 'no longer answer to the name fw.example.org');
  await browser.configure('hostname gate');
  callBy('gate');
  assert.match(await browser.refused('conf t', 'hostname wall', 'end'), 'no longer answer to the name gate');
  callBy('192.0.2.1');
  await browser.configure('hostname wall', 'no web names');
});

test.run();
