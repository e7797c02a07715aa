// A certificate and its key, in PEM.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { CommandFailure } from '../../../os/features/command.ts';
import { readBundle } from '../../../os/features/web/pem-bundle.ts';
import { selfSigned } from '../../../os/features/web/self-signed.ts';
import { unlessRefused } from '../rig/target.ts';

const [own, other] = ['own', 'other'].map((name) => selfSigned([`${name}.example`], [0x0a000001], Date.now()));

const RSA_KEY = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({ format: 'pem', type: 'pkcs1' });

export const target = {
  seeds: [
    own.chain,
    `subject=other\n${other.key}${other.chain}`,
    `${own.chain}${other.chain}`,
    `${RSA_KEY}${own.chain}`,
    `${own.key}${other.key}${own.chain}`,
  ],
  isText: true,

  async run(input) {
    const identity = await unlessRefused(() => readBundle(input, own.key), CommandFailure);
    if (!identity) return;
    createSecureContext({ key: identity.key, cert: identity.chain });
    assert.deepEqual(readBundle(identity.key + identity.chain, own.key), identity);
  },
};
