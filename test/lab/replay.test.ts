// `ashlar replay` on what tcpdump wrote, on a host with its offloads on:
//
//   inside eth0 ──── eth0 outside
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ASHLAR, INSIDE, OUTSIDE, runOnMachine, until, withNetwork } from '../support/namespaces.ts';

const FORMS = {
  ethernet: '-i eth0',
  nanoseconds: '-i eth0 --time-stamp-precision nano',
  'snap-length': '-i eth0 -s 54',
  cooked: '-i any -y LINUX_SLL',
  'cooked-v2': '-i any -y LINUX_SLL2',
};

async function sessionsIn(path) {
  const words = ['replay', '--config', 'etc/factory.cfg', '--from', 'lan', '--sessions', '--json', path];
  const { status, output } = await runOnMachine([...ASHLAR, ...words]);
  assert.is(status, 0, output);
  return JSON.parse(output).sessions;
}

test("each of tcpdump's forms gives the sessions that were made", () =>
  withNetwork(async (network) => {
    const [inside, outside] = await Promise.all([network.host('inside'), network.host('outside')]);
    await network.cable(inside.port('eth0'), outside.port('eth0'));
    await inside.configure('eth0', { addresses: [`${INSIDE}/24`] });
    await outside.configure('eth0', { addresses: [`${OUTSIDE}/24`] });
    await outside.serve('tcp', 80, 'socat -u TCP-LISTEN:80 /dev/null');
    await inside.serve('tcp', 22, 'socat -u TCP-LISTEN:22 /dev/null');
    const pathOf = (name) => join(inside.folder, `${name}.pcap`);
    const dumps = Object.entries(FORMS).map(([name, flags]) =>
      inside.start(`exec tcpdump ${flags} -Z root -U -l -n --print -w ${pathOf(name)} ip`),
    );
    await Promise.all(dumps.map((dump) => dump.waitFor(/listening on/)));

    await inside.must(`head -c 200000 /dev/zero | socat -u - TCP:${OUTSIDE}:80`);
    await outside.must(`echo hello | socat -u - TCP:${INSIDE}:22`);
    await inside.run(`socat -u /dev/null TCP:${OUTSIDE}:445`);
    await inside.must(`ping -c1 -s3000 ${OUTSIDE}`);
    await inside.must(`echo | socat -u - UDP:${OUTSIDE}:9`);
    await until('the last packet', () => dumps.every(({ output }) => /udp port 9 unreach|\|icmp/.test(output)));
    await Promise.all(dumps.map((dump) => dump.stop()));

    for (const name of Object.keys(FORMS)) {
      const sessions = await sessionsIn(pathOf(name));
      const brief = sessions.map(({ from, protocol, targetPort, action, filter }) =>
        [from, protocol, targetPort, action, filter].join(' '),
      );
      const expected = ['lan tcp 80 allow outgoing', 'wan tcp 22 drop default-filter'];
      expected.push('lan tcp 445 drop block-file-sharing', 'lan icmp  allow outgoing', 'lan udp 9 allow outgoing');
      assert.equal(brief, expected, name);
      assert.ok(sessions[0].sent.bytes > 200_000, name);
      assert.equal([sessions[3].sent.packets, sessions[3].received.packets], [3, 3], name);
    }
  }));

test.run();
