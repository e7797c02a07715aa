// What becomes of leases: on the disk, under a flood, in DNS and in the commands.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { formatIpv4 } from '../../../os/wire/address.ts';
import { TELNET } from '../../support/daemon.ts';
import { bootp, ip, macOf, Provider } from '../../support/dhcp-wire.ts';
import { HOUR, Lan, lanWith, logOf, OWN, withBox } from './rig.ts';

const RANGE = lanWith(' dhcp range 10.0.0.100-199');
const CABLE = 'subnet cable\n side wan\n address dhcp\n!\n';
const HUGE = 'dns server 203.0.113.53\nsubnet inside\n side lan\n address 10.0.0.1/8\n dhcp range 10.0.0.0/8\n';

const serves = (name, config, use) => test(name, withBox(config, use));
const leaseFile = (box) => join(box.stateFolder, 'data/dhcp-leases.json');
const namesOf = (box) => box.services.settings.services.dns.names.map(([name, at]) => `${name} ${formatIpv4(at)}`);

async function restart(box, meanwhile) {
  await box.daemon.stop();
  await meanwhile?.();
  await box.startAgain();
  return new Lan(box, LAN);
}

serves('a lease is on the disk before it is acknowledged', RANGE, async (box, lan) => {
  let stored = '';
  lan.onMessage = ({ type }) => {
    if (type === 'ack') stored = readFileSync(leaseFile(box), 'utf8');
  };
  await lan.lease(1);
  assert.match(stored, `"address":"10.0.0.100","mac":"${macOf(1)}"`);
});

serves('leases outlast a restart, even if the clock has gone back to 1970', RANGE, async (box, before) => {
  await before.lease({ number: 1, name: 'laptop' });
  const lan = await restart(box, () => box.clock.set(0));
  const [{ name, state, expiresInMs }] = await box.show('dhcp leases');
  assert.equal([name, state, Math.round(expiresInMs / HOUR)], ['laptop', 'active', 2]);
  assert.equal([await lan.lease(2), await lan.lease(1)], ['10.0.0.101', '10.0.0.100']);
});

serves(
  'a lease on a subnet that is on trial ends with the trial, and is whole once confirmed',
  RANGE,
  async (box, lan) => {
    const secondsFor = async (host) =>
      (await lan.select(host, await lan.ask(host, 'discover'))).options.get(51).readUInt32BE();
    await box.exec('configure', 'hostname other', 'commit confirmed 5m');
    assert.is(await secondsFor(1), 7200);
    await box.exec('subnet inside', 'address 10.7.0.1/24', 'dhcp range 10.7.0.100-199', 'commit confirmed 5m');
    assert.is(await secondsFor(2), 299);
    await box.advance(280_000);
    assert.is(await secondsFor(3), 60);
    await box.exec('do confirm');
    assert.is(await secondsFor(4), 7200);
  },
);

serves('state files of format 1 are read', RANGE + CABLE, async (box) => {
  const copy = () => cpSync(new URL('formats/1', import.meta.url), join(box.stateFolder, 'data'), { recursive: true });
  const lan = await restart(box, copy);
  const rows = (await box.show('dhcp leases')).map(({ address, name, state }) => [address, name, state]);
  assert.equal(rows, [
    ['10.0.0.100', undefined, 'expired'],
    ['10.0.0.120', 'laptop', 'active'],
  ]);
  assert.is(await lan.lease({ number: 7, id: [1, 2, 3] }), '10.0.0.120');
  const [client] = await box.show('dhcp client');
  assert.equal([client.address, client.bits, client.gateway], ['203.0.113.7', 28, '203.0.113.1']);
  assert.equal([client.dnsServers, client.expires], [['203.0.113.53'], '2026-01-05T10:00:00.000Z']);
});

serves('a damaged state file costs only what is damaged', RANGE + CABLE, async (box) => {
  const good = { address: '10.0.0.150', mac: macOf(1), name: '\u001b[2J', expires: 'never' };
  for (const data of [null, 7, { sides: { lan: 'x', wan: { address: 5 } } }, { sides: { lan: [null, {}, good] } }]) {
    await restart(box, () => {
      for (const name of ['leases', 'client']) {
        writeFileSync(join(box.stateFolder, `data/dhcp-${name}.json`), JSON.stringify({ version: 1, data }));
      }
    });
  }
  assert.equal(
    (await box.show('dhcp leases')).map(({ address, name, state }) => [address, name, state]),
    [['10.0.0.150', undefined, 'expired']],
  );
});

serves('a flood of made-up MACs fills only so much, and spares the hosts that are known', HUGE, async (box, lan) => {
  const known = await lan.lease(1);
  for (let wave = 0; wave < 4; wave++) {
    for (let number = 1000 + 3000 * wave; number < 4000 + 3000 * wave; number++) {
      lan.send(number, 'request', { options: { 50: ip(formatIpv4(0x0a010000 + number)), 54: ip(OWN) } });
    }
    await lan.quiet();
  }
  assert.is(JSON.parse(readFileSync(leaseFile(box), 'utf8')).data.sides.lan.length, 10_000);
  assert.is(logOf(box, 'dhcp-bad').match(/a side holds at most 10000/g).length, 1);
  assert.is(await lan.lease(1), known);
  await box.advance(3 * HOUR);
  assert.ok(await lan.lease(2), 'an old lease makes room');
});

serves(
  'whatever hosts send, and in whatever order, no address has two holders',
  lanWith(' dhcp range 10.0.0.100-102', ' dhcp lease 1m'),
  async (box, lan) => {
    const holders = new Map();
    const clashes = [];
    lan.onMessage = ({ type, mac, yiaddr, at }) => {
      if (type !== 'ack') return;
      const holder = holders.get(yiaddr);
      if (holder && holder.mac !== mac && holder.until > at) clashes.push({ yiaddr, mac, holder });
      for (const [address, other] of holders) if (other.mac === mac) holders.delete(address);
      // Less the second by which the test's clock may run ahead of the disk.
      holders.set(yiaddr, { mac, until: at + 59_000 });
    };
    const step = fc.tuple(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 99, max: 103 }), fc.nat(5));
    for (const [host, last, deed] of fc.sample(step, { seed: 4, numRuns: 250 })) {
      const address = `10.0.0.${last}`;
      if (deed === 0) await lan.lease(host);
      if (deed === 1) await lan.renew(host, address);
      if (deed === 2) await lan.reboot(host, address);
      if (deed === 3) await lan.ask(host, 'request', { options: { 50: ip(address), 54: ip(OWN) } });
      if (deed === 4) await box.advance(15_000);
      if (deed === 5 && holders.get(address)?.mac === macOf(host)) holders.delete(address);
      if (deed === 5) await lan.ask(host, 'release', { ciaddr: address, to: OWN });
    }
    assert.equal(clashes, []);
    assert.ok(lan.heard.filter(({ type }) => type === 'ack').length > 30);
  },
);

serves('damaged and cut-off messages harm neither the server nor the client', RANGE + CABLE, async (box, lan) => {
  const provider = new Provider(box, WAN, { answers: () => false });
  const options = {
    12: 'pc',
    50: ip('10.0.0.100'),
    51: [0, 0, 1, 0],
    52: [3],
    54: ip(OWN),
    57: [2, 64],
    81: [4, 0, 0, 9],
  };
  const damage = fc.array(fc.tuple(fc.integer({ min: 0, max: 290 }), fc.nat(255)), { maxLength: 12 });
  const types = fc.constantFrom('discover', 'offer', 'request', 'decline', 'ack', 'nak', 'release', 'inform');
  const cases = fc.tuple(types, damage, fc.oneof(fc.nat(300), fc.constant(300), fc.constant(300)));
  for (const [type, bytes, length] of fc.sample(cases, { seed: 9, numRuns: 1500 })) {
    const { mac, xid } = provider.heard.at(-1);
    const payload = bootp({ type, mac, xid, yiaddr: '203.0.113.7', options });
    for (const [at, value] of bytes) payload[at] = value;
    lan.sendBytes(payload.subarray(0, length), { mac: macOf(1) });
    provider.sendBytes(payload.subarray(0, length), { mac: macOf(2), from: '203.0.113.1', ports: [67, 68] });
    await box.advance(100);
  }
  await box.advance(3 * HOUR);
  assert.match(await lan.lease(9), /^10\.0\.0\.1\d\d$/);
});

serves("a host's name is made plain before it is shown, logged or served", RANGE, async (box, lan) => {
  const names = ["Zoë's phone", '\u001b[2Jpc\n$(reboot)', 'nas.example.com\0', '東京', 'x'.repeat(200)];
  for (const [index, name] of names.entries()) await lan.lease({ number: index + 1, name });
  const offer = await lan.ask(9, 'discover', { options: { 81: '\x05\0\0\x07printer\x04corp\0' } });
  await lan.select(9, offer);
  assert.equal(
    (await box.show('dhcp leases')).map(({ name }) => name),
    ['Zoes-phone', '2Jpc-reboot', 'nas', undefined, 'x'.repeat(63), 'printer'],
  );
});

serves(
  'the relay learns the names of hosts, and forgets them with their leases',
  `domain home.arpa\n${lanWith(' dhcp range 10.0.0.100-199', ` dhcp reserve ${macOf(1)} 10.0.0.5`)}`,
  async (box, lan) => {
    const own = ['ashlar.home.arpa 10.0.0.1', 'ashlar 10.0.0.1', 'ashlar.internal 192.0.2.1'];
    for (const [index, name] of ['nas', 'nas', 'WPAD'].entries()) await lan.lease({ number: index + 1, name });
    const hosts = ['nas.home.arpa 10.0.0.5', 'nas 10.0.0.5', 'nas.home.arpa 10.0.0.100', 'nas 10.0.0.100'];
    assert.equal(namesOf(box), [...own, ...hosts]);
    await box.advance(2 * HOUR);
    assert.equal(namesOf(box), own);
  },
);

serves('"clear dhcp lease" frees an address for good', lanWith(' dhcp range 10.0.0.100'), async (box, before) => {
  await before.lease({ number: 1, name: 'laptop' });
  assert.match(
    await box.exec('show dhcp leases'),
    /10\.0\.0\.100 +02:00:00:00:00:01 +laptop +inside +active +in 1h59m/,
  );
  assert.match(await box.refused('clear dhcp lease 10.0.0.7'), 'There is no lease of 10.0.0.7.');
  await box.exec('clear dhcp lease 10.0.0.100');
  const lan = await restart(box);
  assert.is(await box.exec('show dhcp leases'), 'No address has been leased.\n');
  assert.is(await lan.lease(2), '10.0.0.100');
});

serves(
  'the leases of a hidden subnet show nowhere, and cannot be cleared',
  `${lanWith(' level 5', ' dhcp range 10.0.0.100')}${CABLE.replace('!', ' level 5\n!')}`,
  async (box, lan) => {
    new Provider(box, WAN);
    await lan.lease({ number: 1, name: 'secret' });
    const nobody = await box.connect(TELNET);
    assert.equal([await nobody.show('dhcp leases'), await nobody.show('dhcp client')], [[], []]);
    assert.not.match(await nobody.exec('show log'), /secret|10\.0\.0\.100|203\.0\.113\.7/);
    assert.match(await nobody.refused('clear dhcp lease 10.0.0.100'), 'There is no lease of 10.0.0.100.');
    assert.match(await box.exec('show log'), /203\.0\.113\.7.*secret/s);
  },
);

test.run();
