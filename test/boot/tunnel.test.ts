import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { OUTSIDE, until } from '../support/namespaces.ts';
import { keyPair, stockPeer } from '../support/wireguard.ts';
import { BOOT_PATIENCE_MS } from './support/machine.ts';
import { withMachine } from './support/scene.ts';

const FAR = '10.9.0.2';
const BYTES = 1_000_000;

test("the image joins a stock peer with its kernel's WireGuard, and puts the tunnel's traffic in a lane", () =>
  withMachine({}, async ({ machine, inside, outside }) => {
    const { privateKey, publicKey } = await keyPair(outside);
    await inside.ip('address flush dev eth0');
    await inside.configure('eth0', { addresses: ['10.0.0.2/24'], gateways: ['10.0.0.1'] });
    await machine.boot();
    await machine.shell(
      'configure terminal',
      ...['subnet inside', 'side lan', 'address 10.0.0.1/24', 'subnet outside', 'side wan', 'address 203.0.113.2/24'],
      ...[
        'tunnel far',
        'number 1',
        `peer ${OUTSIDE}`,
        `peer-key ${publicKey}`,
        'address 10.9.0.1/24',
        'keepalive send',
      ],
      ...['filter far', 'to tunnel', 'action allow'],
      ...['lane master', 'to-wan 50mbit', 'to-lan 50mbit', 'end'],
    );
    const [{ publicKey: peerKey, implementation, fault }] = await machine.show('tunnels');
    assert.is(implementation, 'kernel', fault);
    await stockPeer(outside, { privateKey, peerKey, address: `${FAR}/24`, routes: ['10.0.0.0/24'] });
    const heard = async () => Number((await outside.must('wg show wg0 transfer')).split('\t')[1]);
    await until('keep-alives to come unasked', async () => (await heard()) > 400, BOOT_PATIENCE_MS);
    await until('a full-size ping', async () => (await inside.run(`ping -c1 -W5 -s1472 ${FAR}`)).ok, BOOT_PATIENCE_MS);

    const file = outside.write('download', Buffer.alloc(BYTES));
    await outside.serve('tcp', 8080, ['socat', '-u', `OPEN:${file}`, 'TCP-LISTEN:8080']);
    const received = await inside.must(`socat -u TCP:${FAR}:8080 - | wc -c`, { timeoutMs: BOOT_PATIENCE_MS });
    assert.is(Number(received), BYTES);
    const { cache, alert } = await machine.show('status');
    assert.ok(cache.on, cache.reason);
    assert.is(alert, null);
    const [{ toWan, toLan }] = await machine.show('lanes');
    assert.ok(toWan.packets > 0 && toLan.bytes > BYTES, JSON.stringify({ toWan, toLan }));
    const carries = async () => {
      await inside.run(`ping -c20 -i0.3 ${FAR}`);
      const { sessions } = await machine.show('sessions');
      const isCached = (protocol) => sessions.some((session) => session.protocol === protocol && session.cached);
      return isCached('icmp') && isCached('udp') && (await machine.show('status')).cache.packets > cache.packets + 40;
    };
    await until('the flow cache to carry inner and outer packets', carries, BOOT_PATIENCE_MS);
  }));

test.run();
