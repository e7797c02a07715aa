import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { INSIDE, OUTSIDE } from '../../support/namespaces.ts';
import { onWholeMachine, untilPing } from '../../support/whole-machine.ts';

const CTRL_R = '\x12';
const CHOICE = 'Press a number: ';
const OFFICE = 'hostname office\nuser admin\n password forgotten-for-good\nuser nobody\n view none\n edit none\n';
/** Well over the time that a cable takes to be noticed, and then to be missed. */
const LONG_ENOUGH_MS = 3500;

function drop(machine, text) {
  writeFileSync(join(machine.boot, 'ashlar.cfg'), text);
}

async function running(machine) {
  return machine.box.exec('show running-config');
}

async function restarted(machine, pattern) {
  await machine.says(new RegExp(`${pattern.source}[\\s\\S]*ashlar: ready`));
}

/** A WAN and four LAN ports. The cable joins the WAN to one, and the others lead nowhere. */
async function loop(machine, lanPort) {
  await machine.host.ip(`link add eth0 index 10 type veth peer name eth1 index ${10 + lanPort}`);
  const nowhere = await machine.network.host('nowhere');
  for (const index of [11, 12, 13, 14].filter((each) => each !== 10 + lanPort)) {
    await machine.host.ip(`link add eth${index} index ${index} type veth peer name to${index} netns ${nowhere.labPid}`);
  }
}

for (const [lanPort, mode, subnets] of [
  [1, 'dhcp-both', ['inside', 'outside']],
  [2, 'dhcp-server', ['inside']],
  [3, 'dhcp-client', ['outside']],
  [4, 'plain', []],
]) {
  test(
    `a cable to LAN port ${lanPort} of 4 resets to ${mode}, once it is pulled out`,
    onWholeMachine(async (machine) => {
      await loop(machine, lanPort);
      drop(machine, `${OFFICE}subnet asking\n side wan\n address dhcp\n`);
      await machine.powerOn();
      await machine.says(new RegExp(`A cable joins nic1 to nic${lanPort + 1}\\. .*"${mode}"`));
      assert.match(await running(machine), 'hostname office');
      await machine.host.ip('link set nic1 down');
      await restarted(machine, /by the reset cable\n/);
      const text = await running(machine);
      assert.not.match(text, /office|password-hash/);
      assert.equal(
        [...text.matchAll(/^subnet (\w+)/gm)].map(([, name]) => name),
        subnets,
      );
      assert.is((await machine.box.show('revisions')).length, 1);
    }),
  );
}

test(
  'a silent switch that both sides share, and that then loses power, resets nothing',
  onWholeMachine(async (machine, network) => {
    const shared = await network.switch('shared');
    const cables = [await network.cable(shared, machine.newNic()), await network.cable(shared, machine.newNic())];
    drop(machine, OFFICE);
    await machine.powerOn();
    await sleep(LONG_ENOUGH_MS);
    assert.ok((await machine.box.show('ports'))[1].sent.packets > 4, 'probes were sent');
    await Promise.all(cables.map((cable) => cable.unplug()));
    await sleep(LONG_ENOUGH_MS);
    assert.not.match(machine.program.output, /cable/);
    assert.match(await running(machine), 'hostname office');
  }),
);

test(
  'a hub, which carries the probes, resets nothing once another machine is heard on it',
  onWholeMachine(async (machine, network) => {
    const hub = await network.switch('hub');
    const cables = [await network.cable(hub, machine.newNic()), await network.cable(hub, machine.newNic())];
    await hub.host.must('for port in port1 port2; do bridge link set dev $port learning off; done');
    drop(machine, OFFICE);
    await machine.powerOn();
    await machine.says(/A cable joins/);
    await hub.host.ip(`address add ${OUTSIDE}/24 dev fabric`);
    await hub.host.run(['ping', '-c1', '-W0.1', INSIDE]);
    await Promise.all(cables.map((cable) => cable.unplug()));
    await machine.says(/Nothing is reset: another machine was heard/);
    assert.match(await running(machine), 'hostname office');
  }),
);

test(
  'the menu clears passwords, goes back and resets, on either console, while traffic flows',
  onWholeMachine(async (machine) => {
    const { inside } = await machine.attachBoth();
    const { serial, screen } = machine;
    drop(machine, `${OFFICE}filter out\n from lan\n action allow\n`);
    await machine.powerOn();
    await serial.answer(/Ctrl-R within \d+ seconds.\s+Press Enter to start./, CTRL_R.repeat(5));
    await serial.expect(CHOICE);
    await untilPing(inside, OUTSIDE);
    serial.type('4');
    await serial.answer(/The other slot is empty[\s\S]*number: /, '2');
    await serial.answer('[yes/no]: ', 'no\r');
    await serial.answer(CHOICE, '2');
    await serial.answer('[yes/no]: ', 'yes\r');
    await serial.answer('Press Enter to start.', '\r');
    await serial.answer('office#', 'show running-config | include filter|password\r');
    assert.match(await serial.expect('office#'), /\nfilter out\r\n(?![\s\S]*password)/);
    await machine.powerOff();

    await machine.powerOn();
    await screen.expect(/(Press Enter to start[\s\S]*){3}/);
    screen.type(CTRL_R);
    await screen.answer(CHOICE, '3');
    await screen.answer(/Revision 1, .* UTC, restore[\s\S]*number: /, '1');
    await restarted(machine, /Went back to revision 1/);
    assert.match(await running(machine), 'password-hash');
    await machine.powerOff();

    // A key that is already down is seen before the daemon starts, even by a box that could not start one.
    writeFileSync(join(machine.box.state, 'format'), 'ashlar-state 999\n');
    serial.type(CTRL_R);
    await machine.launch();
    await serial.answer(CHOICE, '1');
    await serial.answer(/dhcp-both.*\s+0 .*\s+Press a number: /, '1');
    await serial.answer('[yes/no]: ', 'yes\r');
    await restarted(machine, /Reset to the factory's settings \(plain\) by the recovery menu/);
    assert.match(await running(machine), 'hostname ashlar');
  }),
);

test(
  'a restart after a crash offers no menu and takes no file, and a bad file leaves the box forwarding',
  onWholeMachine(async (machine) => {
    const { inside } = await machine.attachBoth();
    drop(machine, 'hostname office\nfilter mail\n target-port smpt\n');
    await machine.powerOn({ ASHLAR_RESTARTED: '1' });
    assert.not.match(await machine.serial.expect('Press Enter to start.'), 'recovery');
    machine.serial.type(`${CTRL_R}\r`);
    await machine.serial.expect('ashlar#');
    assert.not(existsSync(join(machine.boot, 'ashlar-refused.txt')));
    await machine.program.kill('SIGKILL');
    await machine.program.ended;

    await machine.powerOn();
    await machine.says(/alert: ashlar.cfg was not used: line 3/);
    assert.match(readFileSync(join(machine.boot, 'ashlar-refused.txt'), 'utf8'), 'Did you mean "smtp"?');
    await untilPing(inside, OUTSIDE);
  }),
);

test.run();
