import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { placeOf } from '../../../drivers/linux/nics.ts';
import { readConfiguration } from '../../../os/config/reader.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { nameNics } from '../../../os/runtime/boot/nic-names.ts';
import { objectionToMove, planPorts, troubleWith } from '../../../os/runtime/boot/port-plan.ts';
import { SERIAL, SSH } from '../../support/daemon.ts';

const THREE = ['nic1', 'nic2', 'nic3'];
const nic = (mac, place) => ({ mac, place, ifindex: 1 });
const [A, B, C] = [nic(0xa, 'pci 0000:02:00.0'), nic(0xb, 'pci 0000:03:00.0'), nic(0xc, 'usb 0000:00:14.0 socket 01')];

/** The kernel names them in the order given. Returns our names, in that order. */
function boot(nics, remembered = []) {
  const found = nics.map((each, index) => ({ ...each, name: `eth${index}` }));
  const { renames, known } = nameNics(found, remembered);
  return { names: found.map(({ name }) => renames.get(name)), known };
}

const parse = async (text) => (await readConfiguration(SCHEMA, text)).configuration;

async function objection(from, to, { linked = THREE, origin = SERIAL, ...manner } = {}) {
  const request = { base: await parse(from), configuration: await parse(to), author: { origin }, ...manner };
  return objectionToMove(request, THREE, linked);
}

test('places sort as lspci lists them, then USB, whatever the order of probing', () => {
  const places = [
    ['/sys/devices/pci0000:00/0000:00:03.0/virtio7', 0],
    ['/sys/devices/pci0000:00/0000:00:1f.6', 0],
    ['/sys/devices/pci0000:00/0000:00:1c.0/0000:01:00.0', 0],
    ['/sys/devices/pci0000:00/0000:00:1c.0/0000:01:00.0', 1],
    ['/sys/devices/pci0000:00/0000:00:01.0/0000:0a:00.1', 0],
    ['/sys/devices/pci0000:00/0000:00:14.0/usb4/4-2/4-2.1/4-2.1:1.0', 0],
    ['/sys/devices/pci0000:00/0000:00:14.0/usb1/1-10/1-10:2.0', 0],
  ].map(([path, port]) => placeOf(path, port));
  assert.equal(places.toSorted(), places);
  assert.is(new Set(places).size, places.length);
  assert.is(places[0], 'pci 0000:00:03.0');
  assert.is(places[5], 'usb 0000:00:14.0 socket 02.01');
});

test('the first boot numbers NICs in bus order', () => {
  assert.equal(boot([C, B, A]).names, ['nic3', 'nic2', 'nic1']);
});

test('any NICs of a machine, found in any order, keep their names', () => {
  const { known } = boot([A, B, C]);
  const keepsNames = (nics) => {
    assert.equal(boot(nics, known), { names: nics.map((each) => THREE[[A, B, C].indexOf(each)]), known });
  };
  fc.assert(fc.property(fc.shuffledSubarray([A, B, C]), keepsNames), { seed: 1 });
});

test('a card added earlier on the bus does not become the WAN, even while the WAN is away', () => {
  const { known } = boot([A, B]);
  const early = nic(0xd, 'pci 0000:01:00.0');
  assert.equal(boot([early, A, B], known).names, ['nic3', 'nic1', 'nic2']);
  assert.equal(boot([early], known).names, ['nic3']);
});

test('a card keeps its name when the bus is renumbered, and its replacement inherits it', () => {
  const { known } = boot([A, B]);
  const shifted = [nic(0xd, A.place), nic(0xa, B.place), nic(0xb, 'pci 0000:04:00.0')];
  assert.equal(boot(shifted, known).names, ['nic3', 'nic1', 'nic2']);
  assert.equal(boot([B, nic(0xe, A.place)], known).names, ['nic2', 'nic1']);
});

test('adapters that share a MAC are told apart by their sockets', () => {
  const twin = nic(C.mac, 'usb 0000:00:14.0 socket 02');
  assert.equal(boot([twin], boot([C, twin]).known).names, ['nic2']);
});

test('a stick that is moved to another machine starts again in bus order', () => {
  const strangers = [nic(1, 'pci 0000:05:00.0'), nic(2, B.place)];
  assert.equal(boot(strangers, boot([A, B, C]).known), boot(strangers));
});

test('port lines choose the sides, and the rest follows', async () => {
  const plan = async (text) => planPorts(await parse(text), THREE);
  assert.equal(await plan(''), { wan: 'nic1', lan: ['nic2', 'nic3'] });
  assert.equal(await plan('port wan nic3'), { wan: 'nic3', lan: ['nic1', 'nic2'] });
  assert.equal(await plan('port lan nic3,nic1'), { wan: 'nic2', lan: ['nic1', 'nic3'] });
  assert.equal(await plan('port wan eth1\nport lan eth0'), await plan(''));
});

test('a LAN whose named ports are all absent is reported', () => {
  assert.match(troubleWith({ wan: 'nic1', lan: ['nic9'] }, THREE), 'No LAN port is there (nic9)');
  assert.is(troubleWith({ wan: 'nic1', lan: ['nic2', 'nic9'] }, THREE), undefined);
});

test('the old WAN joins the LAN only unplugged, by name, or by force', async () => {
  assert.match(await objection('', 'port wan nic3', { confirmWithinMs: 1000 }), "nic1 has the outside's cable");
  assert.match(await objection('port wan nic3', ''), "nic3 has the outside's cable");
  assert.not(await objection('', 'port wan nic3', { linked: ['nic2', 'nic3'] }));
  assert.not(await objection('', 'port wan nic3\nport lan nic1,nic2'));
  assert.not(await objection('', 'port wan nic3', { force: true }));
});

test('a login over the network may take a live port from its own side only on trial', async () => {
  assert.match(await objection('', 'port lan nic2', { origin: SSH }), 'may lock you out: nic3');
  assert.not(await objection('', 'port lan nic2', { origin: SSH, confirmWithinMs: 1000 }));
  assert.not(await objection('', 'port lan nic2', { origin: SSH, linked: ['nic1', 'nic2'] }));
  assert.not(await objection('', 'port lan nic2', { origin: { ...SSH, side: 'wan' } }));
  assert.not(await objection('', 'port lan nic2'));
});

test.run();
