// What an SSH client signs to log in, then its signature.
import assert from 'node:assert/strict';
import { generateKeyPairSync, sign } from 'node:crypto';
import { readKeyRequest } from '../../../shell/gate/ssh-signature.ts';
import { sshString } from '../../../shell/gate/ssh-wire.ts';
import { joinParts, splitParts } from '../rig/target.ts';

const strings = (...values) => Buffer.concat(values.map(sshString));

function login(algorithm, hash, { publicKey, privateKey }, fieldsOf) {
  const jwk = publicKey.export({ format: 'jwk' });
  const key = strings(...fieldsOf((name) => Buffer.from(jwk[name], 'base64url')));
  const asked = [Buffer.of(50), strings('admin', 'ssh-connection', 'publickey'), Buffer.of(1), strings(algorithm, key)];
  const signed = Buffer.concat([strings('session'), ...asked]);
  return [signed, sign(hash, signed, privateKey)];
}

const ECDSA = 'ecdsa-sha2-nistp256';
const LOGINS = [
  login('ssh-ed25519', null, generateKeyPairSync('ed25519'), (part) => ['ssh-ed25519', part('x')]),
  login('rsa-sha2-256', 'sha256', generateKeyPairSync('rsa', { modulusLength: 1024 }), (part) => [
    'ssh-rsa',
    part('e'),
    part('n'),
  ]),
  login(ECDSA, 'sha256', generateKeyPairSync('ec', { namedCurve: 'P-256' }), (part) => [
    ECDSA,
    'nistp256',
    Buffer.concat([Buffer.of(4), part('x'), part('y')]),
  ]),
];
const KEYS = LOGINS.map(([signed]) => readKeyRequest(signed).key);

export const target = {
  seeds: LOGINS.map((parts) => joinParts(parts)),

  run(input) {
    const [signed, signature = Buffer.alloc(0)] = splitParts(input);
    const request = readKeyRequest(signed);
    const isAccepted = request?.isSignedBy(signature) && KEYS.includes(request.key);
    const genuine = LOGINS.find(([original]) => original.equals(signed));
    if (isAccepted) assert.ok(genuine, 'a request that was never signed is accepted');
    else assert.ok(!genuine?.[1].equals(signature), 'a good signature is refused');
  },
};
