import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { INSIDE, OUTSIDE, until } from '../../support/namespaces.ts';
import { canPing, onWholeMachine, untilPing } from '../../support/whole-machine.ts';

const SECOND = '203.0.113.11';

test(
  'without the init it refuses to start, and touches no NIC',
  onWholeMachine(async (machine) => {
    await machine.attachBoth();
    const { status, stderr } = await machine.host.run(machine.box.command('appliance'));
    assert.is(status, 1);
    assert.match(stderr, 'only the bootable image may run it');
    assert.is(
      await machine.host.must('echo /sys/class/net/*'),
      '/sys/class/net/eth98 /sys/class/net/eth99 /sys/class/net/lo\n',
    );
  }),
);

test(
  'it starts with no NIC, says what is wrong, and takes up each that comes',
  onWholeMachine(async (machine) => {
    await machine.powerOn();
    await machine.says(/No wired NIC was found/);
    for (const console of [machine.serial, machine.screen]) {
      await console.answer('Press Enter to start.', '\r');
      await console.answer('ashlar#', 'show ports\r');
      await console.expect(/nic1 +wan +missing/);
    }
    const outside = await machine.attach('outside', OUTSIDE);
    await machine.says(/There is only one NIC/);
    const inside = await machine.attach('inside', INSIDE);
    await untilPing(inside, OUTSIDE);
    assert.not(await canPing(outside, INSIDE));
    await machine.says(new RegExp(`nic1 is WAN: ${await machine.host.mac('nic1')}`));

    await inside.must(['ping', '-c5', '-i0.05', OUTSIDE]);
    const sessions = async () => (await machine.box.show('sessions')).sessions.map(({ id }) => id);
    const before = await sessions();
    const second = await machine.attach('second', SECOND);
    await machine.portsBecome('nic1 wan up, nic2 lan up, nic3 lan up');
    assert.ok(
      (await sessions()).some((id) => before.includes(id)),
      'sessions outlast the new port',
    );
    await Promise.all([untilPing(second, OUTSIDE), untilPing(second, INSIDE), untilPing(inside, OUTSIDE)]);
    assert.not(await canPing(outside, SECOND));
    const cached = async () => (await machine.box.show('status')).cache.packets;
    const packets = await cached();
    await second.must(['ping', '-c10', '-i0.05', OUTSIDE]);
    await until('the cache to serve the new port', async () => (await cached()) > packets);
    machine.serial.type('show ports\r');
    await machine.serial.expect(/nic3 +lan +up/);
  }),
);

test(
  'a port line works at once, is undone with its trial, and never slips the outside onto the LAN',
  onWholeMachine(async (machine) => {
    const { outside, inside } = await machine.attachBoth();
    await machine.powerOn();
    await untilPing(inside, OUTSIDE);
    const refusal = async (line) => (await machine.box.attempt('configure terminal', line, 'end')).output;
    assert.match(await refusal('port wan nic2'), "nic1 has the outside's cable in it");
    assert.match(await refusal('port wan eth0'), 'This box has no eth0. Its NICs are nic1, nic2.');

    const swap = ['configure terminal', 'port wan nic2', 'port lan nic1'];
    assert.match(await machine.box.exec(...swap, 'commit confirmed 1s'), 'the WAN is nic2, and the LAN is nic1');
    await machine.says(/nic2 is WAN[\s\S]*nic1 is WAN/);
    await machine.portsBecome('nic1 wan up, nic2 lan up');
    await untilPing(inside, OUTSIDE);

    await machine.box.exec(...swap, 'end');
    await machine.portsBecome('nic2 wan up, nic1 lan up');
    await untilPing(outside, INSIDE);
    assert.not(await canPing(inside, OUTSIDE));
  }),
);

test(
  'when the WAN is gone at the next boot, no LAN port takes its place',
  onWholeMachine(async (machine) => {
    const { inside } = await machine.attachBoth();
    await machine.attach('second', SECOND);
    await machine.powerOn();
    assert.is((await machine.powerOff()).status, 0);
    await machine.host.ip('link delete nic1', 'link set nic2 name eth1', 'link set nic3 name eth0');
    await machine.powerOn();
    await machine.says(/The WAN port, nic1, is missing/);
    await machine.portsBecome('nic1 wan missing, nic2 lan up, nic3 lan up');
    await untilPing(inside, SECOND);
  }),
);

test.run();
