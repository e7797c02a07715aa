import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { KnownHosts } from '../../../os/engine/known-hosts.ts';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { parseIpv4 } from '../../../os/wire/address.ts';

test('a scan that gives up on every address of one /16 forgets no host of another', () => {
  const [known, host, scanned] = [new KnownHosts(), parseIpv4('192.168.1.5'), parseIpv4('10.0.0.0')];
  known.add(LAN, host);
  for (let number = 0; number < 0x10000; number++) {
    assert.not(known.has(LAN, scanned + number));
    known.delete(LAN, scanned + number);
  }
  assert.equal([known.has(LAN, host), known.has(WAN, host)], [true, false]);
  known.delete(LAN, host);
  assert.not(known.has(LAN, host));
});

test.run();
