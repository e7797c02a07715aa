import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { deriveKeys } from '../../../os/features/tunnels/keys.ts';
import { TELNET, TestBox } from '../../support/daemon.ts';
import { lines } from '../routing/office.ts';

// Version 1 of the derivation, by Python's hashlib.scrypt and "wg pubkey". It must never change.
const LOWER = {
  privateKey: 'MIJbt7xjqQ9vgDoaIjBvoJyAfkSHsrMoPvCkVLAx3V4=',
  publicKey: 'IW60Ipqfc6a2U6Vk4h3nY0zfpDR72j09PwP/0urxGn0=',
};
const HIGHER = {
  privateKey: 'aLZN9Cqlt5xeliLqK6+cbQS7TMP1twEn3YmEdmoFb28=',
  publicKey: 'Ee8O2iY/aEpG99dExuNQcL6KbF7/X7i7/4Kf9DLd33g=',
};
const presharedKey = 'TH4J41A3ij/0Pa7XuUJEjoNVoweoIBtuA++XrssSlR8=';

test('both ends derive the pinned keys, however the accent in their secret is encoded', async () => {
  const lower = await deriveKeys('caf\u00e9 horse battery staple', 1, 2);
  const higher = await deriveKeys('cafe\u0301 horse battery staple', 2, 1);
  assert.equal(lower, { privateKey: LOWER.privateKey, peerKey: HIGHER.publicKey, presharedKey });
  assert.equal(higher, { privateKey: HIGHER.privateKey, peerKey: LOWER.publicKey, presharedKey });
});

const SOUND = 'tunnel a; number 1; reference 2; secret long enough to be safe';
const KEYED = `tunnel a; number 1; peer-key ${HIGHER.publicKey}`;

const FAULTY: [name: string, expected: RegExp, config: string][] = [
  ['a short secret', /^warning.*could be guessed/, 'tunnel a; number 1; reference 2; secret hunter2'],
  ['no secret', /^warning.*unauthenticated/, 'tunnel a; number 1; reference 2; peer 192.0.2.9'],
  ['neither secret nor peer', /^error.*anybody could be the far end/, 'tunnel a; number 1; reference 2'],
  ['no reference', /^error.*"reference N"/, 'tunnel a; number 1; secret long enough to be safe'],
  ['the same number at both ends', /^error.*different numbers/, SOUND.replace('reference 2', 'reference 1')],
  ['a number that is taken', /^error.*tunnel a already has number 1/, `${SOUND}; ${SOUND.replace(' a;', ' b;')}`],
  ['a secret and a key', /^error.*both "secret" and "peer-key"/, `${KEYED}; secret hunter2`],
  ["its own key as the peer's", /^error.*own public key/, `${KEYED}; private-key ${HIGHER.privateKey}`],
  ['a key that is cut short', /^error.*not a WireGuard key/, `${KEYED}; private-key hunter2`],
];

for (const [name, expected, config] of FAULTY) {
  test(`a tunnel with ${name} has one problem, which repeats no secret`, async () => {
    const { problems } = await readConfiguration(SCHEMA, lines(config));
    const texts = problems.map((problem) => `${problem.severity} ${describeFileProblem(problem)}`);
    assert.is(texts.length, 1, texts.join('\n'));
    assert.match(texts[0], expected);
    assert.not.match(texts[0], 'hunter2');
  });
}

test('a private key is made at the first commit, and outlasts a restart', async () => {
  const box = await TestBox.start();
  await box.configure(...KEYED.split('; '));
  const [{ publicKey }] = await box.show('tunnels');
  assert.match(publicKey, /^\S{43}=$/);
  await box.restart();
  assert.match(await box.exec('show tunnels'), `Public key of a: ${publicKey}`);
  await box.daemon.stop();
});

test('keys and secrets are kept from a user who may not edit backups, and a hidden tunnel has no name', async () => {
  const keyed = `${KEYED}; private-key ${LOWER.privateKey}; preshared-key ${presharedKey}`;
  const hidden = 'tunnel covert; level 2; number 3; reference 4; secret long enough to be safe';
  const open = 'tunnel b; number 2; reference 4; secret long enough to be safe';
  const config = lines(
    'access backup level 2',
    keyed,
    open,
    hidden,
    'route r; target 10.1.0.0/24; send-to tunnel:covert',
  );
  const box = await TestBox.start({ config });
  const nobody = await box.connect(TELNET);
  const seen = await nobody.exec('show running-config', 'show tunnels', 'show tunnels | json', 'show routes');
  assert.match(seen, LOWER.publicKey);
  for (const secret of [LOWER.privateKey, presharedKey, 'long enough', 'covert'])
    assert.not.ok(seen.includes(secret), secret);
  await box.daemon.stop();
});

test.run();
