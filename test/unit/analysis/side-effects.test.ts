// What a commit says of things that it does besides what was typed.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY, SSH, TestBox } from '../../support/daemon.ts';
import { account, connectAs } from '../daemon/fixtures.ts';
import { lines } from '../routing/office.ts';

const NIGHT = 'profile night; hours mon-sun 22-7';
const ROUTER = lines(
  'subnet outside; side wan; address 203.0.113.2/28',
  'subnet inside; side lan; address 10.0.0.1/24; nat',
  'gateway 203.0.113.1',
);
const CURFEW = 'filter curfew before manage-from-lan; from lan; protocol tcp; profile night; action drop';
const RENUMBER = 'subnet inside; address 10.7.0.1/24';
const KID = 'filter kid before outgoing; from lan; to wan; source 10.0.0.50; action reject';

/** The warnings of the last change, typed by admin over SSH from the LAN. */
async function warningsOf(start, ...changes) {
  const box = await TestBox.start({ config: `${FACTORY}${account('admin')}${lines(NIGHT)}\n${start}\n` });
  try {
    const admin = start ? box : await connectAs(box, SSH, 'admin');
    let output = '';
    for (const change of changes) output = await admin.configure(...change.split('; '));
    return [...output.matchAll(/Warning: (.*)/g)].map(([, text]) => text);
  } finally {
    await box.daemon.stop();
  }
}

for (const [name, expected, start, ...changes] of [
  [
    'a filter that will shut the author out',
    /^filter curfew: .*lock you out while profile night is active/,
    '',
    CURFEW,
  ],
  ['but only once', undefined, '', CURFEW, 'filter curfew; action reject'],
  ['nor one that spares the appliance', undefined, '', `${CURFEW}; to wan`],
  [
    'a way in that has hours',
    /^filter manage-from-lan: .*let you in only while profile night is inactive/,
    '',
    'filter rest; from lan; to self; action drop',
    'filter manage-from-lan; profile not night',
  ],
  [
    "hours on the author's user",
    /^user admin: .*lock you out while profile night is active/,
    '',
    'user admin; profile not night',
  ],
  [
    'a change to those hours',
    /^user admin: .*lock you out/,
    '',
    'user admin; profile not night',
    'profile night; hours mon-sun 21-7',
  ],
  ['but not a change that leaves them', undefined, '', 'user admin; profile not night', 'user admin; timeout 5m'],
  ["an end to the LAN's DHCP", /^default-filter: .*refuses the LAN's DHCP/, '', 'filter outgoing; protocol tcp'],
  [
    'unless a filter keeps it',
    undefined,
    '',
    'filter dhcp before outgoing; from lan; to wan; protocol udp; target-port 67; action allow; filter outgoing; suspend',
  ],
  ['or the appliance is the router', undefined, ROUTER, 'filter outgoing; protocol tcp'],
  ['a block that new addresses undo', /^filter kid: .*the LAN no longer has/, ROUTER, KID, RENUMBER],
  [
    'leases that new addresses strand',
    /^subnet inside: Every device/,
    ROUTER,
    'subnet inside; dhcp range 10.0.0.100-199',
    `${RENUMBER}; dhcp range 10.7.0.100-199`,
  ],
  ['a group likewise', /^group kids: .*the LAN no longer has/, ROUTER, 'group kids; address 10.0.0.50-59', RENUMBER],
  ['unless it is given the new ones', undefined, ROUTER, KID, `${RENUMBER}; filter kid; source 10.7.0.50`],
  ['an edit to a suspended filter', /^filter web-in: It is still suspended/, '', 'filter web-in; target 203.0.113.5'],
  ['unless it is put to use', undefined, '', 'filter web-in; target 203.0.113.5; no suspend'],
]) {
  test(`${expected ? 'it warns of ' : ''}${name}`, async () => {
    const found = await warningsOf(start, ...changes);
    assert.is(found.length, expected ? 1 : 0, found.join('\n'));
    if (expected) assert.match(found[0], expected);
  });
}

test.run();
