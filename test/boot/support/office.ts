// A configured box, for tests of what outlasts a power cut or an upgrade.
import * as assert from 'uvu/assert';
import { OUTSIDE, until } from '../../support/namespaces.ts';
import { BOOT_PATIENCE_MS } from './machine.ts';
import { pingsOut } from './scene.ts';

const OFFICE = [
  'hostname office',
  ...['subnet outside', 'side wan', 'address 203.0.113.2/24'],
  ...['subnet inside', 'side lan', 'address 192.168.77.1/24', 'nat', 'dhcp range 192.168.77.100-199'],
];

export async function setUpOffice({ machine, inside }) {
  await inside.ip('address flush dev eth0', 'address add 192.168.77.10/24 dev eth0');
  await inside.ip(`route add ${OUTSIDE} via 192.168.77.1`);
  assert.not.match(await machine.shell('configure terminal', ...OFFICE, 'end'), '% Error');
}

/** Only that configuration lets the inside host out. */
export async function assertOfficeRuns({ machine, inside }, slot) {
  assert.is((await machine.show('status')).hostname, 'office');
  assert.is((await machine.show('upgrade')).find(({ running }) => running).slot, slot);
  await pingsOut(inside);
}

/** They start after the forwarding, and they fetch a URL. */
export function servicesRun({ inside }) {
  return until('SSH to answer', async () => (await inside.run('nc -z -w2 192.168.77.1 22')).ok, BOOT_PATIENCE_MS);
}

/** Serves a folder from the outside host, and returns its URL. */
export async function publish({ outside }, folder) {
  await outside.serve('tcp', 8000, ['busybox', 'httpd', '-f', '-p', '8000', '-h', folder]);
  return `http://${OUTSIDE}:8000`;
}

export async function beginUpgrade(machine, words) {
  await machine.shell('');
  machine.type(`upgrade ${words}\r`);
  await machine.expect(/\[confirm\]/);
  machine.type('y\r');
}
