// The HTTPS certificate, judged by OpenSSL and by real handshakes.
import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY } from '../../support/daemon.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { withWeb } from '../../support/web.ts';

const DAY_MS = 86_400_000;
const folder = scratchFolder();
const openssl = (line) => String(execFileSync('openssl', line.split(' '), { cwd: folder, stdio: 'pipe' }));

function issue(name, more = '', key = 'ec -pkeyopt ec_paramgen_curve:P-256') {
  openssl(
    `req -x509 -nodes -days 90 -newkey ${key} -subj /CN=${name} -keyout ${name}.key -out ${name}.crt ${more}`.trim(),
  );
  const [crt, secret] = ['crt', 'key'].map((ending) => readFileSync(join(folder, `${name}.${ending}`), 'utf8'));
  return { crt, key: secret };
}

const root = issue('root');
const middle = issue('middle', '-CA root.crt -CAkey root.key');
const leaf = issue('leaf', '-CA middle.crt -CAkey middle.key -addext subjectAltName=DNS:wall.example.org');

/** Rejects unless a client that trusts `ca` accepts the server under that name. */
async function handshake(web, ca, servername) {
  const socket = connect({ host: '127.0.0.1', port: Number(new URL(web.secureUrl).port), ca, servername });
  await once(socket, 'secureConnect').finally(() => socket.end());
}

function withToday(name, body) {
  test(name, () =>
    withWeb({ config: `${FACTORY}\nhostname office\ndomain example.net` }, async (web) => {
      web.box.clock.set(Date.now());
      const install = (body) => {
        const headers = { 'content-type': 'application/octet-stream' };
        return web.request('POST', '/api/commands/certificate/install', { headers, body });
      };
      await body(web, web.box, install);
    }),
  );
}

withToday("the first start makes one that meets browsers' and Apple's rules", async (web, box) => {
  const first = await box.show('certificate');
  assert.equal(first.names, ['ashlar.internal', 'office', 'office.example.net', '192.0.2.1']);
  const { pem, validFrom, validTo } = JSON.parse(await box.exec('certificate renew | json'));
  assert.ok(Date.parse(validTo) - Date.parse(validFrom) <= 825 * DAY_MS);
  writeFileSync(join(folder, 'own.crt'), pem);
  const text = openssl('x509 -in own.crt -noout -text');
  for (const part of ['ecdsa-with-SHA256', 'P-256', 'TLS Web Server Authentication', 'CA:FALSE'])
    assert.match(text, part);
  assert.match(
    openssl('verify -check_ss_sig -x509_strict -purpose sslserver -verify_ip 192.0.2.1 -CAfile own.crt own.crt'),
    'OK',
  );
  await handshake(web, pem, 'ashlar.internal');
  assert.is((await web.client({ secure: true }).get('/api')).status, 200);
});

withToday('it outlasts a restart and a new name, but not its end or a factory reset', async (_web, box) => {
  const prints = [];
  const note = async () => prints.push((await box.show('certificate')).sha256);
  await box.exec('certificate renew');
  await note();
  await box.configure('hostname odd_name.');
  await box.restart();
  await note();
  assert.is(statSync(join(box.stateFolder, 'data/certificate.json')).mode & 0o077, 0);
  box.clock.skip(810 * DAY_MS);
  await box.advance(1);
  await note();
  assert.equal((await box.show('certificate')).names, ['ashlar.internal', '192.0.2.1']);
  await box.exec('factory-reset', 'yes');
  await note();
  assert.equal([prints[1], new Set(prints).size], [prints[0], 3]);
  assert.is(new X509Certificate(box.services.settings.services.https.identity.chain).fingerprint256, prints[3]);
});

withToday('a damaged file is replaced, with an alert', async (web, box) => {
  await box.daemon.stop();
  writeFileSync(join(box.stateFolder, 'data/certificate.json'), '{"version":1,"data":{"key":"x"}}');
  await box.startAgain();
  assert.match(box.told.join(), 'certificate is unusable');
  assert.is((await web.client({ secure: true }).get('/api')).status, 200);
});

withToday(
  "one's own is installed from a paste, a file or an upload, in any order and encoding",
  async (web, box, install) => {
    const bundle = middle.crt + leaf.key + leaf.crt;
    const pasted = await box.exec('certificate install', ...bundle.split('\n'), 'end');
    assert.match(pasted, /Add its name to "web names"[\s\S]*wall.example.org/);
    await handshake(web, root.crt, 'wall.example.org');
    await box.configure('web names wall.example.org');
    writeFileSync(join(folder, 'bundle.pem'), bundle);
    assert.not.match(await box.exec(`certificate install ${join(folder, 'bundle.pem')}`), 'Warning');
    const variants = [
      Buffer.from(`\ufeff${bundle.replaceAll('\n', '\r\n')}`, 'utf16le'),
      `Bag Attributes\n${bundle.replaceAll('\n', ' ')}`,
      leaf.crt + middle.crt,
    ];
    for (const body of variants) assert.is((await install(body)).json.data.pem, leaf.crt + middle.crt);
    assert.not.match(await box.exec('show certificate | json', 'show log', 'show running-config'), 'PRIVATE');
    box.clock.skip(80 * DAY_MS);
    await box.advance(1);
    assert.match(box.told.join(), 'Install a new one');
    assert.is((await box.show('certificate')).source, 'installed');
  },
);

withToday('what cannot serve is refused with its cause, and the old one stays', async (_web, box, install) => {
  const before = await box.show('certificate');
  const whole = ({ crt, key }) => crt + key;
  const cases = [
    [leaf.crt + root.key, 'does not belong to the certificate'],
    [leaf.crt, 'private key is missing'],
    [leaf.key, 'no "BEGIN CERTIFICATE" line'],
    [new X509Certificate(leaf.crt).raw, 'in PEM form'],
    [whole(leaf) + root.key, 'more than one private key'],
    [whole(leaf).slice(0, -40), 'cut short'],
    [leaf.crt.replace('MII', 'AAA') + leaf.key, 'Certificate 1 is damaged'],
    [leaf.crt + openssl('pkey -in leaf.key -aes128 -passout pass:sesame'), 'has a passphrase'],
    [whole(issue('weak', '', 'rsa:1024')), 'at least 2048 bits'],
    [whole(issue('client', '-addext extendedKeyUsage=clientAuth')), 'not for a server'],
    ['x'.repeat(300_000), 'larger than 64 kB'],
  ];
  for (const [body, cause] of cases) assert.match((await install(body)).json.message, cause);
  box.clock.set(Date.now() + 100 * DAY_MS);
  assert.match((await install(whole(leaf))).json.message, 'expired on');
  assert.equal(await box.show('certificate'), before);
});

test.run();
