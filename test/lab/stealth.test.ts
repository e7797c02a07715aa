// The factory's configuration between real programs, with the flow cache and without.
//
//   pc 203.0.113.10 ── [ashlar] ── 203.0.113.1 router ── internet 198.51.100.80, .53
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Lab } from '../../shell/cli/host/lab/lab.ts';
import { CURL, connection, expect } from '../../shell/cli/host/lab/probes.ts';
import { makeUplink, ROUTER, serve, serveDhcp, WEB_SERVER } from '../../shell/cli/host/lab/surroundings.ts';
import { INSIDE, INSIDE_V6, Network, OUTSIDE_V6 } from '../support/namespaces.ts';

const PC_MAC = '020000000010';
const ROUTER_MAC = '020000000001';
const ALWAYS_OPEN = 7777;

const hex = (number, bytes) => number.toString(16).padStart(2 * bytes, '0');
const ipv4Hex = (address) =>
  address
    .split('.')
    .map((part) => hex(Number(part), 1))
    .join('');

/** RFC 791: a packet from the router to the PC. `fragment` is the flags and offset field. */
function ipv4(payload, { id = 1, fragment = 0 } = {}) {
  const header = (sum) =>
    `4500${hex(20 + payload.length / 2, 2)}${hex(id, 2)}${hex(fragment, 2)}4011${hex(sum, 2)}${ipv4Hex(ROUTER)}${ipv4Hex(INSIDE)}`;
  const sum = header(0)
    .match(/..../g)
    .reduce((total, word) => total + Number.parseInt(word, 16), 0);
  return `0800${header(0xffff - (sum % 0xffff))}${payload}`;
}

/** RFC 768, to port 5000 and without a checksum. */
function udp(sourcePort, text) {
  return `${hex(sourcePort, 2)}${hex(5000, 2)}${hex(8 + text.length, 2)}0000${Buffer.from(text).toString('hex')}`;
}

/** Each probe sends its name from the router to the PC, in every packet of it. */
function unsolicitedProbes(router) {
  const frames = async (...bodies) => {
    for (const body of bodies) {
      await router.must('socat -u - INTERFACE:eth0', { input: Buffer.from(`${PC_MAC}${ROUTER_MAC}${body}`, 'hex') });
    }
  };
  const datagram = (address, times) => (name) =>
    router.must(['socat', '-u', '-', `UDP:${address}:5000`], { input: name.repeat(times) });
  const ping = (address) => (name) =>
    router.run(['ping', '-c1', '-W0.1', '-p', Buffer.from(name).toString('hex'), address]);
  const backwards = (name) => {
    const whole = udp(4, name.repeat(8));
    return frames(ipv4(whole.slice(96), { id: 2, fragment: 6 }), ipv4(whole.slice(0, 96), { id: 2, fragment: 0x2000 }));
  };
  return {
    '<udp-v4>': datagram(INSIDE, 1),
    '<udp-v6>': datagram(`[${INSIDE_V6}]`, 1),
    '<ping-4>': ping(INSIDE),
    '<ping-6>': ping(INSIDE_V6),
    '<fragments-v4>': datagram(INSIDE, 300),
    '<fragments-v6>': datagram(`[${INSIDE_V6}]`, 300),
    '<last-fragment-first>': backwards,
    '<vlan>': (name) => frames(`81000064${ipv4(udp(1, name))}`),
    '<priority-tag>': (name) => frames(`8100a000${ipv4(udp(2, name))}`),
    '<two-vlans>': (name) => frames(`88a800c881000064${ipv4(udp(3, name))}`),
  };
}

/** Which of the probes' names `receiver` sees on its wire. A packet that is allowed follows them, to mark the end. */
async function arriving(probes, sender, receiver, address) {
  const capture = receiver.start('exec tcpdump -i any -Q in -n -l -A -s 400 --immediate-mode');
  await capture.waitFor(/listening on/);
  for (const [name, send] of Object.entries(probes)) await send(name);
  await sender.must(['socat', '-u', '-', `UDP:${address}:${ALWAYS_OPEN}`], { input: '<the end>' });
  await capture.waitFor(/<the end>/);
  const { stdout } = await capture.stop();
  return Object.keys(probes).filter((name) => stdout.includes(name));
}

for (const cache of [true, false]) {
  const test = suite(cache ? 'with the cache' : 'without the cache');

  test.before(async (context) => {
    const network = await Network.create();
    const lab = new Lab(network);
    const [box, pc] = [await lab.box(), await lab.host('pc')];
    await lab.cable('lan', pc.port('eth0'), box.lan);
    const { router, internet } = await makeUplink(lab, box);
    Object.assign(context, { network, box, pc, router, internet });
    for (const [host, mac, address] of [
      [pc, PC_MAC, INSIDE_V6],
      [router, ROUTER_MAC, OUTSIDE_V6],
    ]) {
      await host.ip(`link set dev eth0 address ${mac.match(/../g).join(':')}`, `address add ${address}/64 dev eth0`);
    }
    await Promise.all([box.start({ cache }), serveDhcp(router, INSIDE), serve(pc, 22, 25), serve(router, 80)]);
    await Promise.all([
      serve(internet, 139),
      box.configure('filter end-mark', `target-port ${ALWAYS_OPEN}`, 'action allow'),
    ]);
    context.lease = await pc.run('dhclient -1 -v eth0');
  });

  test.after(({ network }) => network.close());

  test('dhclient gets its lease from dnsmasq on the router', async ({ pc, lease }) => {
    assert.match(lease.output, `DHCPACK of ${INSIDE} from ${ROUTER}`);
    assert.match(await pc.must('ip route show default'), `via ${ROUTER}`);
  });

  test('dig gets an answer over UDP and over TCP', async ({ pc }) => {
    for (const transport of ['+notcp', '+tcp']) {
      assert.is(await pc.must(['dig', '+short', transport, 'www.example.com']), `${WEB_SERVER}\n`);
    }
  });

  test('curl fetches a page over IPv4 and IPv6, and the server sees the PC itself', async ({ pc }) => {
    await expect(pc, [...CURL, 'http://www.example.com/'], `This is internet. You are ${INSIDE}\n`);
    await expect(pc, [...CURL, `http://[${OUTSIDE_V6}]/`], `This is router. You are ${INSIDE_V6}\n`);
  });

  test('a large download arrives whole, by the cache only if there is one', async ({ box, pc, router }) => {
    const sum = (await router.must('head -c 5000000 /dev/urandom | tee /run/large | sha256sum')).trim();
    await router.serve('tcp', 8080, 'exec busybox httpd -f -p 8080 -h /run');
    assert.is((await pc.must(`curl --noproxy '*' -s http://${ROUTER}:8080/large | sha256sum`)).trim(), sum);
    assert.is((await box.show('status')).cache.packets > 0, cache);
  });

  test('pings are answered, whole and in fragments, and lose no TTL to the appliance', async ({ pc }) => {
    for (const target of [ROUTER, OUTSIDE_V6]) {
      for (const size of [56, 4000]) {
        assert.match(await pc.must(`ping -c3 -i0.01 -w20 -s${size} ${target}`), /icmp_seq=3 ttl=64/);
      }
    }
  });

  test('traceroute shows the router and the server, and no hop for the appliance', async ({ pc, router, internet }) => {
    // Linux limits how often it sends the errors that traceroute lives on.
    await Promise.all([router, internet].map((host) => host.set('ipv4/icmp_ratelimit', 0)));
    for (const method of ['--module=default', '--icmp', '--tcp']) {
      const output = await pc.must(['traceroute', '-n', '-q1', '-N1', '-w20,0,0', method, WEB_SERVER]);
      assert.equal(
        [...output.matchAll(/^ *\d+ +(\S+)/gm)].map(([, hop]) => hop),
        [ROUTER, WEB_SERVER],
        method,
      );
    }
  });

  test('nothing unsolicited gets in over IPv4, IPv6, VLAN tags or fragments, though all would if allowed', async ({
    box,
    pc,
    router,
  }) => {
    const probes = unsolicitedProbes(router);
    const knock = (address) => router.run(connection(address, 22));
    assert.equal(await arriving(probes, router, pc, INSIDE), []);
    for (const { output } of await Promise.all([INSIDE, INSIDE_V6].map(knock))) assert.match(output, 'timed out');

    await box.configure('filter everything', 'action allow');
    assert.equal(await arriving(probes, router, pc, INSIDE), Object.keys(probes));
    for (const address of [INSIDE, INSIDE_V6]) await expect(router, connection(address, 22), 'This is pc');
    await box.configure('no filter everything');
  });

  test('NetBIOS and SMB do not get out, though they would without block-file-sharing', async ({ box, pc, router }) => {
    const to = (address) => (name) => pc.must(['socat', '-u', '-', address], { input: name });
    const probes = {
      '<name-service>': to(`UDP:${ROUTER}:137`),
      '<datagram-service>': to(`UDP:${ROUTER}:138`),
      '<broadcast>': to('UDP-DATAGRAM:203.0.113.15:137,broadcast'),
      '<over-ipv6>': to(`UDP:[${OUTSIDE_V6}]:137`),
    };
    const connect = (port) => pc.run(connection(WEB_SERVER, port));
    assert.equal(await arriving(probes, pc, router, ROUTER), []);
    for (const { output } of await Promise.all([139, 445].map(connect))) assert.match(output, 'timed out');

    await box.configure('filter block-file-sharing', 'suspend');
    assert.equal(await arriving(probes, pc, router, ROUTER), Object.keys(probes));
    for (const port of [139, 445]) await expect(pc, connection(WEB_SERVER, port), 'This is internet');
  });

  test('un-suspending smtp-in lets mail in, and nothing else', async ({ box, internet }) => {
    assert.match((await internet.run(connection(INSIDE, 25))).output, 'timed out');
    await box.configure('filter smtp-in', 'no suspend');
    await expect(internet, connection(INSIDE, 25), 'This is pc. You are 198.51.100.1');
    assert.match((await internet.run(connection(INSIDE, 22))).output, 'timed out');
  });

  test.run();
}
