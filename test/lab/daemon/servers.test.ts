// Every outside server at once: gone, silent, garbled, or talking without end. The scenes run side by side.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { greeting, servicesOf } from '../../support/logins.ts';
import { inline, OUTSIDE, until, withNetwork } from '../../support/namespaces.ts';
import { canPing, untilPing } from '../../support/whole-machine.ts';

const [BOX, PUBLIC] = ['10.0.0.1', '203.0.113.2'];
const CONFIG = `dns server ${OUTSIDE}; syslog server ${OUTSIDE}; time server ${OUTSIDE} ntp; gateway ${OUTSIDE}
  subnet inside; side lan; address ${BOX}/24; nat; !; subnet outside; side wan; address ${PUBLIC}/24; !
  filter outgoing; from lan; action allow; !; email; server ${OUTSIDE}; to owner@example.org; !
  tunnel branch; number 1; reference 2; peer ${OUTSIDE}; secret a-long-enough-secret-for-this; address 10.9.0.1/24; keepalive send`
  .replaceAll('; ', '\n')
  .replace(/^ +/gm, '');

async function meet(network, manner) {
  const { box, inside, outside } = await inline(network, { inside: { addresses: ['10.0.0.2/24'], gateways: [BOX] } });
  const command = [process.execPath, 'test/lab/daemon/bad-servers.mjs', manner];
  const servers = manner === 'gone' ? undefined : await outside.serve('tcp', 80, command);
  await box.start({ config: CONFIG });
  await greeting(inside, 23, BOX);
  const [services, before] = [servicesOf(box), await box.exec('show running-config')];
  const refusal = async (line) => {
    const { status, output } = await box.host.run(box.command('exec', line), { timeoutMs: 120_000 });
    assert.is(status, 1, output);
    assert.ok(output.length < 1000 && !output.includes('\x1b'), output.slice(0, 1000));
    return output;
  };
  const mail = refusal('test email');
  mail.catch(() => {});
  assert.match(await refusal('clock sync'), OUTSIDE);
  await box.configure(`time server ${OUTSIDE} rfc868`);
  assert.match(await refusal('clock sync'), OUTSIDE);
  await box.configure(`time server ${OUTSIDE} ntp`);
  assert.match(await inside.must(`dig +time=20 +tries=1 @${BOX} www.example.com`), 'status: SERVFAIL');
  assert.match(await mail, 'did not take the mail');
  for (const port of [37, 53, 123, 514, 51822]) await servers?.waitFor(new RegExp(`udp ${port}\n`));

  await untilPing(inside, OUTSIDE);
  assert.equal(await Promise.all([canPing(outside, PUBLIC), canPing(inside, '10.9.0.2')]), [false, false]);
  assert.ok(Math.abs(Date.parse((await box.show('clock')).time) - Date.now()) < 60_000);
  assert.is(await box.exec('show running-config'), before);
  assert.is(servicesOf(box), services, box.daemon.output);
  assert.not.match(box.daemon.output + (await box.exec('show log')), /internal fault/);
}

for (const manner of ['gone', 'silent', 'garbled', 'endless']) {
  const outcome = withNetwork((network) => meet(network, manner)).catch((error) => error);
  test(`servers that are ${manner} cost only their own service, and the error names them`, async () => {
    const error = await outcome;
    if (error) throw error;
  });
}

test('a NIC that is removed closes its side, and is taken up again when it returns', () =>
  withNetwork(async (network) => {
    const { box, inside, outside } = await inline(network);
    await box.start();
    await untilPing(inside, OUTSIDE);
    await box.host.ip('link delete wan');
    await until('the loss', async () => (await box.show('ports'))[0].link === 'missing');
    await box.configure('hostname meanwhile');
    assert.match(await box.exec('show log'), /wan.*down/);
    await network.cable(outside.port('eth0'), box.wan);
    await outside.configure('eth0', { addresses: [`${OUTSIDE}/24`] });
    await inside.ip('neighbour flush all');
    await untilPing(inside, OUTSIDE);
    assert.not.ok(await canPing(outside, '203.0.113.10'));
    assert.match(await greeting(inside), 'meanwhile#');
  }));

test.run();
