/** The builder's own key for upgrades. It lives outside the project, and only its public half goes into an image. */
import { createPrivateKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

export function usualKeyFile(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'ashlar/signing-key.pem');
}

/** Returns whether it had to. */
export function makeKeyIfMissing(path: string): boolean {
  if (existsSync(path)) return false;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const pem = generateKeyPairSync('ed25519').privateKey.export({ format: 'pem', type: 'pkcs8' });
  writeFileSync(path, pem, { mode: 0o600, flag: 'wx', flush: true });
  return true;
}

export function readKey(path: string): KeyObject {
  if (!existsSync(path)) throw new Error(`there is no key file ${path}.`);
  const pem = readFileSync(path);
  try {
    const key = createPrivateKey(pem);
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // OpenSSL's own message says less than the one below.
  }
  throw new Error(`${path} is not an Ed25519 private key in PEM form, without a passphrase.`);
}
