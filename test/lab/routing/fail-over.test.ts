import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Lab } from '../../../shell/cli/host/lab/lab.ts';
import { fetchesAs, pings } from '../../../shell/cli/host/lab/probes.ts';
import { giveAddress, makeInternet, makeLine, ROUTER, WEB_SERVER } from '../../../shell/cli/host/lab/surroundings.ts';
import { until, withNetwork } from '../../support/namespaces.ts';
import { startStream } from './stream.ts';

const PUBLIC = '203.0.113.2';
const MASQUERADE =
  'table ip nat { chain out { type nat hook postrouting priority srcnat; oifname line masquerade; }; }';

//  pc ── lan [ashlar] wan ──┬── router 203.0.113.1 ── line ──┬── internet
//                           └── backup 203.0.113.3 ── line2 ─┘
// It runs at the usual intervals. test/unit/routing holds them to the millisecond, which a busy machine cannot.
test('new sessions take the second router while the main line is cut, and a stream moves there and back', () =>
  withNetwork(async (network) => {
    const lab = new Lab(network);
    const [box, internet, pc] = [await lab.box(), await makeInternet(lab), await lab.host('pc')];
    const hub = await lab.switchOn(box.wan);
    const main = await makeLine(lab, internet, { block: '203.0.113.0/28' });
    const backup = await makeLine(lab, internet, { name: 'backup', number: 2 });
    await main.join(hub, `${ROUTER}/28`);
    await backup.join(hub, '203.0.113.3/28');
    await backup.router.must(['nft', MASQUERADE]);
    await lab.cable('lan', pc.port('eth0'), box.lan);
    await giveAddress(pc, '10.0.0.50/24', '10.0.0.1');
    await box.start({ config: readFileSync(new URL('nat-with-fallback.cfg', import.meta.url), 'utf8') });
    const stream = await startStream(pc, internet);
    await stream.flowsAs(PUBLIC);

    await main.cable.unplug();
    const cutAt = Date.now();
    await fetchesAs(pc, backup.address, WEB_SERVER);
    console.log(`A new session took the second router ${Date.now() - cutAt} ms after the cut.`);
    await stream.flowsAs(backup.address);
    assert.is((await box.show('leds')).alertLight, 'on');

    await main.cable.plug();
    // The router still holds a few old packets of the stream, which prove nothing.
    await until('the main line to answer', async () => (await box.show('leds')).alertLight === 'off', 50_000);
    await stream.flowsAs(PUBLIC);
    await fetchesAs(pc, PUBLIC, WEB_SERVER);
    const scans = (await box.show('log')).filter(({ kind }) => kind === 'ping-scan');
    assert.equal(
      scans.map(({ text }) => text.split(':')[0]),
      ['Profile main-line is inactive', 'Profile main-line is active'],
    );
  }));

function gatewayConfig(host, ...forTheSharedSubnet) {
  return [
    `gateway ${ROUTER}`,
    ...['subnet shared', 'side lan', 'address 10.0.0.1/24', 'nat', ...forTheSharedSubnet, '!'],
    ...['subnet own', 'side lan', `address 10.0.0.${host}/24`, 'nat'],
    ...['subnet outside', 'side wan', `address 203.0.113.${host}/28`],
    ...['filter outgoing', 'from lan', 'to wan', 'action allow'],
  ].join('\n');
}

const WATCH_FIRST = ['profile not first', '!', 'profile first', 'mode ping', 'ping 10.0.0.2', 'ping-interval 3s'];

//  pc ──┬── lan [first]  wan ──┬── router ── internet      Both have 10.0.0.1, the second only while the first is silent.
//       └── lan [second] wan ──┘
test("a second box takes over the gateway's address by ARP while the first is silent, and gives it back", () =>
  withNetwork(async (network) => {
    const lab = new Lab(network);
    const [first, second, internet] = [await lab.box('first'), await lab.box('second'), await makeInternet(lab)];
    const [inside, outside] = [await lab.switchOn(first.lan), await lab.switchOn(first.wan)];
    await lab.cable('lan2', inside, second.lan);
    await lab.cable('wan2', outside, second.wan);
    await (await makeLine(lab, internet, { block: '203.0.113.0/28' })).join(outside, `${ROUTER}/28`);
    const pc = await lab.hostOn(inside, 'pc');
    await giveAddress(pc, '10.0.0.50/24', '10.0.0.1');
    // So that only an announcement, and no ARP of its own, can tell the PC of a change.
    await pc.set('ipv4/neigh/eth0/delay_first_probe_time', 600);
    await pc.set('ipv4/neigh/eth0/base_reachable_time_ms', 1_200_000);
    await first.start({ config: gatewayConfig(2) });
    await second.start({ config: gatewayConfig(3, ...WATCH_FIRST) });
    await pings(pc, '10.0.0.1');
    const stream = await startStream(pc, internet);
    await stream.flowsAs('203.0.113.2');
    const sharedState = async () => (await second.show('subnets'))[0].state;
    assert.is(await sharedState(), 'out-of-profile');

    await lab.cables.get('lan').unplug();
    await stream.flowsAs('203.0.113.3');
    assert.match(await pc.must('ip neighbour show 10.0.0.1'), await second.host.mac('lan'));

    await lab.cables.get('lan').plug();
    await until('the second box to let go', async () => (await sharedState()) === 'out-of-profile');
    await stream.flowsAs('203.0.113.2');
    assert.match(await pc.must('ip neighbour show 10.0.0.1'), await first.host.mac('lan'));
  }));

test.run();
