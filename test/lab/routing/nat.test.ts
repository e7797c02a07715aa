import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Lab } from '../../../shell/cli/host/lab/lab.ts';
import { fetchesAs } from '../../../shell/cli/host/lab/probes.ts';
import {
  DNS_SERVER,
  giveAddress,
  makeUplink,
  ROUTER,
  WEB_NAME,
  WEB_SERVER,
} from '../../../shell/cli/host/lab/surroundings.ts';
import { greeting } from '../../support/logins.ts';
import { withNetwork } from '../../support/namespaces.ts';
import { startStream } from './stream.ts';

const PUBLIC = '203.0.113.2';
const OUTGOING = 'filter outgoing\n from lan\n to wan\n action allow';
const NAT = `
gateway ${ROUTER}
dns server ${DNS_SERVER}
subnet inside
 side lan
 address 10.0.0.1/24
 nat
subnet outside
 side wan
 address ${PUBLIC}/28
${OUTGOING}`;

//  pc ── lan [ashlar] wan ── router 203.0.113.1 ── internet 198.51.100.1
function withOffice(config, [address, gateway], use) {
  return withNetwork(async (network) => {
    const lab = new Lab(network);
    const [box, pc] = [await lab.box(), await lab.host('pc')];
    const { internet, router } = await makeUplink(lab, box);
    await lab.cable('lan', pc.port('eth0'), box.lan);
    await giveAddress(pc, address, gateway);
    await box.start({ config });
    await use({ box, pc, router, internet });
  });
}

const withNat = (use) => withOffice(NAT, ['10.0.0.50/24', '10.0.0.1'], use);

test("coturn's RFC 5780 test finds endpoint-independent mapping, and filtering by address and port", () =>
  withNat(async ({ pc, internet }) => {
    const files = ['log-file=stdout', `pidfile=${internet.folder}/pid`, `db=${internet.folder}/db`];
    const options = ['stun-only', 'no-cli', 'no-tcp', 'no-tls', 'no-dtls', 'relay-threads=0', ...files];
    const addresses = ['-L', WEB_SERVER, '-L', DNS_SERVER];
    await internet.serve('udp', 3479, ['turnserver', '-n', ...addresses, ...options.map((one) => `--${one}`)]);
    const mapping = await pc.must(['turnutils_natdiscovery', '-m', WEB_SERVER]);
    assert.match(mapping, `reflexive addr: ${PUBLIC}:`);
    assert.match(mapping, /NAT with Endpoint Independent Mapping/i);
    assert.match(await pc.must(['turnutils_natdiscovery', '-f', WEB_SERVER]), /Address and Port Dependent Filtering/i);
  }));

test("a UDP stream that never pauses survives a change of the WAN's address", () =>
  withNat(async ({ box, pc, internet }) => {
    const stream = await startStream(pc, internet);
    await stream.flowsAs(PUBLIC);
    await box.configure('subnet outside', 'address 203.0.113.9/28');
    await stream.flowsAs('203.0.113.9');
    assert.equal(stream.addresses(), [PUBLIC, '203.0.113.9']);
  }));

test('ping, traceroute and show arp at the shell report the real network', () =>
  withNat(async ({ box, pc, router }) => {
    await greeting(pc, 23, '10.0.0.1');
    const ask = async (line) => JSON.parse(await box.exec(`${line} timeout 10s | json`));
    assert.match(await box.exec(`ping ${WEB_SERVER} repeat 2 timeout 10s`), 'Success rate is 100 percent (2/2)');
    assert.is((await ask('ping 10.0.0.50 count 1 size 4000')).received, 1);
    assert.match(await box.exec(`ping ${WEB_NAME} count 1 timeout 10s`), `${WEB_NAME} (${WEB_SERVER})`);
    assert.match((await box.attempt('ping nowhere.example.com')).output, /^% Error: .*nowhere.example.com/m);
    const [expired] = (await ask(`ping ${WEB_SERVER} count 1 ttl 1`)).answers;
    assert.equal([expired.outcome, expired.from], ['time-exceeded', ROUTER]);
    assert.is((await ask('ping 10.0.0.77 count 1')).answers[0].outcome, 'unreachable');
    const { hops, reached } = await ask(`traceroute ${WEB_SERVER} probe 1`);
    assert.equal([reached, ...hops.map(({ answers }) => answers[0].from)], [true, ROUTER, WEB_SERVER]);
    const macs = Object.fromEntries((await box.show('arp')).map(({ address, mac }) => [address, mac]));
    assert.equal([macs[ROUTER], macs['10.0.0.50']], [await router.mac('eth0'), await pc.mac('eth0')]);
  }));

const OWNER = '203.0.113.10';
const BORROWING = `gateway ${ROUTER}\nstealth\n wan-address ${OWNER}\n!\n${OUTGOING}`;

test('pings from a borrowed address never reach its owner, whose stream, fetches and MAC stay as they were', () =>
  withOffice(BORROWING, [`${OWNER}/28`, ROUTER], async ({ box, pc, router, internet }) => {
    const stream = await startStream(pc, internet);
    await stream.flowsAs(OWNER);
    const watcher = router.start(['ip', 'monitor', 'neigh']);
    const seenOutside = internet.start(['tcpdump', '-lnq', '-i', 'line', '-c1', 'icmp']);
    await seenOutside.waitFor(/listening on/);

    assert.match(await box.exec(`ping ${WEB_SERVER} timeout 10s`), '5 sent, 5 received');
    await seenOutside.waitFor(new RegExp(`${OWNER} > ${WEB_SERVER}: ICMP echo request`));
    await fetchesAs(pc, OWNER, WEB_SERVER);
    await stream.flowsAs(OWNER);
    assert.match(await pc.must('nstat -asz IcmpInMsgs'), /IcmpInMsgs +0 /);
    assert.match(await router.must(`ip neighbour show ${OWNER}`), await pc.mac('eth0'));
    assert.not.match(watcher.output, `${OWNER} dev eth0 lladdr ${await box.host.mac('wan')}`);
  }));

test.run();
