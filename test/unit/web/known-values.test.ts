// What the pages know of the running appliance: its leases, devices, NICs and lights.

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { upgrading } from '../../../os/features/upgrade/upgrading.ts';
import { FACTORY } from '../../support/daemon.ts';
import { Provider } from '../../support/dhcp-wire.ts';
import { openForm, visit } from '../../support/forms.ts';
import { withWeb } from '../../support/web.ts';
import { Lan } from '../dhcp/rig.ts';

const INSIDE = 'subnet inside\n side lan\n address 10.0.0.1/24\n nat\n dhcp range 10.0.0.100-109\n!\n';
const ROUTER = `${FACTORY}${INSIDE}subnet cable\n side wan\n address dhcp\n!\nuser nobody\n view 1-8\n edit 1-8\n!\n`;
const SMTP = '/config/filter/smtp-in';

/** `use` also gets the address of each. */
const withDevices = (names, use) =>
  withWeb({ config: ROUTER }, async (web) => {
    const [lan, addresses] = [new Lan(web.box, LAN), []];
    for (const [index, name] of names.entries()) addresses.push(await lan.lease({ number: index + 1, name }));
    await use(web, addresses);
  });

const targetOf = async (web) => (await web.get('/api/config/filter/smtp-in')).json.values.target;

test('the forms of a leased subnet and of the DNS servers show what was leased, and no other does', () =>
  withWeb({ config: ROUTER }, async (web) => {
    new Provider(web.box, WAN);
    await web.box.advance(1000);
    const leased = /own leases.*Address: 203\.0\.113\.7\/24 Gateway: 203\.0\.113\.1 DNS servers: 203\.0\.113\.53/;
    for (const path of ['/config/subnet/cable', '/config/gateway'])
      assert.match((await visit(web, path)).words, leased);
    for (const path of ['/config/subnet/inside', '/config/subnet/add']) {
      assert.not.match((await visit(web, path)).words, 'own leases');
    }
    await web.box.configure('access dhcp level 2', 'user nobody', 'view 1,8', 'edit 1,8');
    const withoutRight = await visit(web, '/config/subnet/cable');
    assert.equal([withoutRight.status, withoutRight.words.includes('203.0.113.7')], [200, false]);
  }));

test('with no leased subnet, the DNS form says nothing of leases', () =>
  withWeb({ config: FACTORY }, async (web) =>
    assert.not.match((await visit(web, '/config/gateway')).words, 'own leases'),
  ));

test("a filter's form suggests devices, and saves the address of one that is named", () =>
  withDevices(['laptop', 'nas'], async (web, [laptop, nas]) => {
    assert.match((await web.get(SMTP)).text, `<option value="${nas}" label="nas">`);
    await (await openForm(web, SMTP)).set({ target: 'NAS, 10.0.0.7, laptop' }).submit();
    assert.equal(await targetOf(web), [nas, '10.0.0.7', laptop]);
    const map = { _name: 'web', targetPort: '80', protocol: 'tcp', newTarget: 'nas' };
    await (await openForm(web, '/config/portmap/add')).set(map).submit();
    assert.match(await web.box.exec('show running-config'), `new-target ${nas}`);
  }));

test('a device that calls itself "any" does not take the place of that word', () =>
  withDevices(['any'], async (web) => {
    await web.box.configure('filter smtp-in', 'target 10.0.0.7');
    await (await openForm(web, SMTP)).set({ target: 'any' }).submit();
    assert.equal(await targetOf(web), []);
  }));

test('a name that two devices give is taken for neither', () =>
  withDevices(['phone', 'Phone'], async (web, addresses) => {
    const before = await web.box.exec('show running-config');
    const answers = [
      await web.post('/forward', { port: '80', protocol: 'tcp', device: 'phone' }),
      await web.get('/why?from=lan&source=phone&target=198.51.100.7&port=80'),
      await web.get('/sessions?search=phone'),
    ];
    const told = `Several devices are called phone. Give one of their addresses: ${addresses.join(', ')}.`;
    for (const { text } of answers) assert.match(text, told);
    assert.is((await (await openForm(web, SMTP)).set({ target: 'phone' }).submit()).status, 422);
    assert.is(await web.box.exec('show running-config'), before);
  }));

test("the ports' form offers the NICs that the machine has", () =>
  withWeb({ nics: ['wan0', 'lan0', 'spare0'] }, async (web) => {
    const { text, words } = await visit(web, '/config/port_wan');
    assert.match(words, 'This machine has wan0 (WAN), lan0 (LAN), spare0 (not in use).');
    assert.is(text.split('<option value="spare0"').length - 1, 2);
  }));

test('the front panel shows the lights: a fault, the alert and an upgrade', () =>
  withWeb({}, async (web) => {
    const { appliance } = web.box;
    const panel = async () => (await web.get('/live/panel')).text;
    assert.match(await panel(), /lamp green"><\/span>Power.*lamp "><\/span>Alert.*LAN usage: 0/s);
    appliance.log.alert('Trouble');
    const ports = await appliance.dataplane.ports();
    appliance.dataplane.ports = async () => [{ ...ports[0], link: 'missing' }];
    assert.match(await panel(), /green flash"><\/span>Power.*red flash.*fault: Port wan0 is missing.*Trouble/s);
    Object.defineProperty(appliance.running(upgrading), 'isBusy', { value: true });
    assert.match(await panel(), /red flicker.*green flicker.*Leave the power on/s);
  }));

test.run();
