/** The SSH host key: ed25519, kept in the state folder as PKCS #8, with its public half beside it. */
import { createHash, createPrivateKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sshString, sshUint32 } from '../../shell/gate/ssh-wire.ts';
import { writeDurably } from '../config/store/durable.ts';
import type { Log } from '../services/service.ts';

const FILE = 'ssh-host-key';
const TYPE = 'ssh-ed25519';

function halvesOf(key: KeyObject) {
  const { d, x } = key.export({ format: 'jwk' });
  const point = Buffer.from(x as string, 'base64url');
  return { seed: Buffer.from(d as string, 'base64url'), point, blob: Buffer.concat([TYPE, point].map(sshString)) };
}

/** The only form in which ssh2 takes an ed25519 key. See PROTOCOL.key in OpenSSH. */
function openSshForm(key: KeyObject): string {
  const { seed, point, blob } = halvesOf(key);
  const check = sshUint32(0);
  const secret = Buffer.concat([check, check, blob, sshString(Buffer.concat([seed, point])), sshString('')]);
  const padding = Buffer.from([1, 2, 3, 4, 5, 6, 7].slice(0, -secret.length & 7));
  const body = Buffer.concat([
    Buffer.from('openssh-key-v1\0'),
    ...['none', 'none', ''].map(sshString),
    sshUint32(1),
    sshString(blob),
    sshString(Buffer.concat([secret, padding])),
  ]);
  return `-----BEGIN OPENSSH PRIVATE KEY-----\n${body.toString('base64')}\n-----END OPENSSH PRIVATE KEY-----\n`;
}

async function store(folder: string, key: KeyObject): Promise<void> {
  const path = join(folder, FILE);
  // The old key must not come back at the next start, even if the new one cannot be written.
  await rm(path, { force: true });
  await writeFile(`${path}.pub`, `${TYPE} ${halvesOf(key).blob.toString('base64')}\n`);
  await writeDurably(path, key.export({ format: 'pem', type: 'pkcs8' }) as string);
}

/** A disk that cannot be written must not keep the owner out, so the key then lasts until the daemon stops. */
export async function makeHostKey(folder: string, log: Log): Promise<string> {
  const { privateKey } = generateKeyPairSync('ed25519');
  const fingerprint = createHash('sha256').update(halvesOf(privateKey).blob).digest('base64').replace(/=+$/, '');
  log(`Made a new SSH host key, SHA256:${fingerprint}`, 'event');
  await store(folder, privateKey).catch((error: Error) => {
    log(`The SSH host key could not be stored, and will change at the next start: ${error.message}`, 'alert');
  });
  return openSshForm(privateKey);
}

export async function loadHostKey(folder: string, log: Log): Promise<string> {
  try {
    const key = createPrivateKey(await readFile(join(folder, FILE)));
    if (key.asymmetricKeyType !== 'ed25519') throw new Error('it is not an ed25519 key');
    return openSshForm(key);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code !== 'ENOENT') log(`The stored SSH host key is unusable, and is replaced: ${message}`, 'alert');
    return makeHostKey(folder, log);
  }
}
