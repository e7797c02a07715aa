import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ASHLAR, inline, OUTSIDE, until, withNetwork } from '../../support/namespaces.ts';

const PACKETS = 1500;

/** Each datagram opens a session of its own, so each meets the rules of its moment. */
const SEND_AND_COUNT = `
  import { createSocket } from 'node:dgram';
  import { once } from 'node:events';
  import { setTimeout as sleep } from 'node:timers/promises';
  for (let i = 0; i < ${PACKETS}; i++) {
    const socket = createSocket('udp4').bind(20000 + i);
    await once(socket, 'listening');
    await new Promise((sent) => socket.send('x', 9000, '${OUTSIDE}', sent));
    socket.close();
    await sleep(2);
  }`;
const RECEIVE = `
  let count = 0;
  require('node:dgram').createSocket({ type: 'udp4', recvBufferSize: 4e6 }).bind(9000)
    .on('message', () => ++count === ${PACKETS} && console.log('all arrived'));`;

test('commits drop no allowed packet', () =>
  withNetwork(async (network) => {
    const { box, inside, outside } = await inline(network);
    await box.start();
    await until('a ping to get out', async () => (await inside.run(`ping -c1 -W1 ${OUTSIDE}`)).ok);
    const receiver = await outside.serve('udp', 9000, [process.execPath, '-e', RECEIVE]);
    const sender = inside.start([process.execPath, '--input-type=module', '-e', SEND_AND_COUNT]);
    const change = [
      'filter extra before outgoing',
      'protocol gre',
      'action drop',
      'commit',
      'no filter extra',
      'commit',
    ];
    do await box.configure(...Array.from({ length: 10 }, () => change).flat());
    while (sender.running);
    assert.ok((await sender.ended).ok, sender.output);
    await receiver.waitFor(/all arrived/);
  }));

test('a second daemon on the folder is refused, even from another network namespace', () =>
  withNetwork(async (network) => {
    const { box } = await inline(network);
    await box.start();
    const elsewhere = await network.host('elsewhere');
    await elsewhere.ip('link add eth0 type veth peer name eth1');
    const second = await elsewhere.run(box.command('run', '--wan', 'eth0', '--lan', 'eth1'));
    assert.equal([second.status, /another Ashlar is running on/.test(second.stderr)], [1, true], second.output);
    assert.is((await box.show('status')).revision, 1);
  }));

test('reload starts again from what is stored, and SIGINT stops with the ports down', () =>
  withNetwork(async (network) => {
    const { box, inside } = await inline(network);
    await box.start({ config: 'hostname given\nfilter out\n action allow', flags: ['--max-sessions', '500'] });
    await box.configure('hostname stored');
    await box.exec('configure terminal', 'hostname trial', 'commit confirmed', 'end', 'reload');
    await box.daemon.waitFor(/ready.*ready/s);
    const { hostname, sessionCapacity } = await box.show('status');
    assert.equal([hostname, sessionCapacity], ['stored', 500]);
    await until('a ping to get out', async () => (await inside.run(`ping -c1 -W1 ${OUTSIDE}`)).ok);
    assert.is((await box.stop('SIGINT')).status, 0);
    assert.not.match(await box.host.must('ip link show up'), /: (wan|lan)@/);
  }));

test('a start that cannot work says why, and stores nothing', () =>
  withNetwork(async (network) => {
    const { box } = await inline(network);
    const ports = ['--wan', 'wan', '--lan', 'lan'];
    const cases = [
      [[], 1, /no WAN port is named/],
      [['--wan', 'wan', '--lan', 'wan'], 1, /cannot be both/],
      [['--wan', 'eth9', '--lan', 'lan'], 1, /eth9/],
      [[...ports, '--max-sessions', 'lots'], 2, /--max-sessions takes a number/],
      [[...ports, '--config', box.host.write('bad.cfg', 'hostname a\nfliter b\n')], 1, /line 2: .*"filter"/],
      [[...ports, '--config', box.host.write('part.cfg', 'version 1\npartial\n')], 1, /is partial/],
    ];
    for (const [flags, status, cause] of cases) {
      const outcome = await box.host.run([...ASHLAR, 'run', '--state', box.state, ...flags]);
      assert.equal([outcome.status, cause.test(outcome.stderr)], [status, true], outcome.output);
    }
    assert.is(await box.host.must(['ls', '-A', box.state]), '');
  }));

test.run();
