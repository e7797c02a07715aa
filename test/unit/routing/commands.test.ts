import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN } from '../../../os/engine/rules.ts';
import { TELNET } from '../../support/daemon.ts';
import { like } from '../engine/box.ts';
import { whoHas } from '../engine/packets.ts';
import { BACKUP, FAR, MAIN, macOf, ROUTER, SECOND, withOffice } from './office.ts';

const ask = async (box, line) => JSON.parse(await box.waitOut(box.exec(`${line} | json`)));

test('ping sends five 100-byte packets, and ends with the line that automation reads', () =>
  withOffice([ROUTER], async (office, box) => {
    office.delayMs = 30;
    const output = await box.waitOut(box.exec(`ping ${FAR}`));
    assert.match(output, `5: reply from ${FAR} in 30.00 ms`);
    assert.match(output, /Success rate is 100 percent \(5\/5\), round-trip min\/avg\/max = 30\/30\/30 ms\n$/);
    assert.equal(
      office.packets.map(({ from, data }) => `${from} ${20 + 8 + data.length}`),
      new Array(5).fill('203.0.113.2 100'),
    );
  }));

test('ping takes a count, a size, a TTL and a gateway, and reports silence', () =>
  withOffice([ROUTER], async (office, box) => {
    office.silent.add(FAR);
    const result = await ask(box, `ping ${FAR} repeat 2 size 28 ttl 9 gateway ${BACKUP} timeout 1s`);
    like(result, { sent: 2, received: 0, minMs: null, averageMs: null });
    assert.equal(result.answers[1], { outcome: 'timeout', from: null, roundTripMs: null });
    like(office.packets[1], { ttl: 9, toMac: macOf(BACKUP), data: Buffer.alloc(0), at: office.packets[0].at + SECOND });
  }));

test('what cannot be pinged is refused with the cause', () =>
  withOffice([], async (_, box) => {
    for (const [target, cause] of Object.entries({
      [FAR]: 'there is no route',
      '224.0.0.1': "cannot be a host's address",
      '2001:db8::1': 'only IPv4',
      [`${FAR} count 10001`]: 'from 1 to 10000',
    })) {
      assert.match(await box.waitOut(box.refused(`ping ${target}`)), cause);
    }
  }));

test('Ctrl-C ends a ping or a traceroute at once with its summary, and nothing more is sent', async () => {
  for (const [line, summary] of [
    [`ping ${FAR} count 10000`, /\n2 sent, 0 received\.\nSuccess rate is 0 percent \(0\/2\)\n$/],
    [`ping ${FAR} count 10000 | json`, /"sent": 2,/],
    [`traceroute ${FAR}`, / was not reached\.\n$/],
  ]) {
    await withOffice([ROUTER], async (office, box) => {
      office.silent.add(FAR);
      const running = box.type(line);
      await box.advance(3 * SECOND);
      box.conversation.interrupt();
      assert.match((await running).output, summary);
      const sent = office.packets.length;
      await box.advance(30 * SECOND);
      assert.ok(sent > 0);
      assert.is(office.packets.length, sent);
    });
  }
});

test('traceroute stops at its last hop, or at the host', () =>
  withOffice([ROUTER], async (office, box) => {
    like(await ask(box, `traceroute ${FAR} probe 1`), { reached: true, address: FAR });
    office.silent.add(FAR);
    assert.match(
      await box.waitOut(box.exec(`traceroute ${FAR} ttl 3 4 probe 2 timeout 200ms`)),
      /4 {2}\* {2}\*\n.* not reached/,
    );
    assert.equal(office.packets.map(({ ttl }) => ttl).join(), '1,3,3,4,4');
  }));

const ENTRIES = [
  ROUTER,
  'subnet cable; side wan; address dhcp',
  'route office; target 10.1.0.0/16; send-to lan; gateway 10.0.0.9; weight 40%',
  'route subnets',
  `route backup; send-to wan; gateway ${BACKUP}; nat; profile never`,
  'portmap web; from wan; to self; protocol tcp; target-port 8080; new-target 10.0.0.2; new-port 80',
];

test('show routes lists routes, subnets and the gateway in the order in which they are tried', () =>
  withOffice(ENTRIES, async (_, box) => {
    const rows = await box.show('routes');
    assert.equal(
      rows.map(({ kind, name, target, gateway, state }) => `${kind} ${name} ${target} ${gateway} ${state}`),
      [
        'route office 10.1.0.0/16 10.0.0.9 active',
        'subnet inside 10.0.0.0/24 null active',
        'subnet outside 203.0.113.0/28 null active',
        'subnet cable dhcp null no-lease',
        `route backup any ${BACKUP} out-of-profile`,
        `gateway default any ${MAIN} active`,
      ],
    );
    assert.match(await box.exec('show routes'), /office +any +any +10.1.0.0\/16 +lan +10.0.0.9 +weight 40% +- +active/);
    assert.match(await box.exec('show subnets'), /inside +lan +10.0.0.1 +10.0.0.0\/24 +nat +- +active/);
    assert.match(await box.exec('show portmaps'), /web +wan +self +tcp +any +any port 8080 +target 10.0.0.2, port 80/);
  }));

test('show arp lists the neighbours, and clear arp forgets those that are not in use', () =>
  withOffice([ROUTER], async (office, box) => {
    await office.send(LAN, '10.0.0.7', whoHas('10.0.0.1', '10.0.0.7'));
    const listed = async () => (await box.show('arp')).map(({ address, side, mac }) => `${side} ${address} ${mac}`);
    assert.equal(await listed(), [`wan ${MAIN} ${macOf(MAIN)}`, `lan 10.0.0.7 ${macOf('10.0.0.7')}`]);
    office.silent.add(MAIN);
    await box.exec('clear arp');
    assert.equal(await listed(), [`wan ${MAIN} null`]);
  }));

test("a host that claims the appliance's address raises the alert", () =>
  withOffice([ROUTER], async (office, box) => {
    await office.send(LAN, '10.0.0.7', whoHas('10.0.0.1', '10.0.0.1'));
    const { cause } = (await box.show('status')).alert;
    assert.is(cause, `${macOf('10.0.0.7')} on lan claims the appliance's address 10.0.0.1`);
  }));

test('no command or log line tells of an entry that the user may not view', () => {
  const hidden = [
    'profile secret-p; level 2; mode ping; ping 172.16.0.8; alert inactive',
    'subnet secret-s; level 2; side lan; address 172.16.0.1/24',
    'route secret-r; level 2; target 172.17.0.0/16; send-to lan; gateway 172.16.0.9',
    'portmap secret-m; level 2; from lan; new-target 172.16.0.5',
    'route open; source subnet:secret-s; send-to wan; profile secret-p',
  ];
  return withOffice([ROUTER, ...hidden], async (office, box) => {
    office.silent.add('172.16.0.8');
    await box.advance(20 * SECOND);
    await office.send(LAN, '172.16.0.7', whoHas('172.16.0.1', '172.16.0.1'));
    const nobody = await box.connect(TELNET);
    for (const what of ['routes', 'subnets', 'portmaps', 'profiles', 'arp', 'log', 'status']) {
      const both = [`show ${what}`, `show ${what} | json`];
      assert.match(await box.exec(...both), /secret|172\.1/, what);
      assert.not.match(await nobody.exec(...both), /secret|172\.1/, what);
    }
  });
});

test.run();
