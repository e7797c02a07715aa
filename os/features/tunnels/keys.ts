/** WireGuard's keys, in base64 as its own tools write them, and how both ends make theirs from one secret. */
import { createPrivateKey, createPublicKey, randomBytes, scrypt } from 'node:crypto';

const KEY_BYTES = 32;
/** What comes before an X25519 key in PKCS #8 (RFC 8410 section 7). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');

/** Every version of Ashlar must derive the same keys. Other figures would be a new version, with a new label. */
const DERIVATION = { label: 'ashlar tunnel v1', cost: { N: 2 ** 15, r: 8, p: 1, maxmem: 64 << 20 } };

export interface Keys {
  readonly privateKey: string;
  readonly peerKey: string;
  readonly presharedKey?: string;
}

/** RFC 7748 section 5. */
function privateKeyFrom(bytes: Buffer): string {
  const key = Buffer.from(bytes);
  key[0] &= 248;
  key[31] = (key[31] & 127) | 64;
  return key.toString('base64');
}

export function newPrivateKey(): string {
  return privateKeyFrom(randomBytes(KEY_BYTES));
}

export function publicKeyOf(privateKey: string): string {
  const key = Buffer.concat([PKCS8_PREFIX, Buffer.from(privateKey, 'base64')]);
  const publicKey = createPublicKey(createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
  return publicKey.export({ format: 'der', type: 'spki' }).subarray(-KEY_BYTES).toString('base64');
}

/** scrypt gives three keys: the private key of the end with the lower number, the other end's, and the preshared one. */
export async function deriveKeys(secret: string, number: number, reference: number): Promise<Keys> {
  const salt = `${DERIVATION.label} ${Math.min(number, reference)} ${Math.max(number, reference)}`;
  const bytes = await new Promise<Buffer>((resolve, reject) =>
    scrypt(secret.normalize('NFC'), salt, 3 * KEY_BYTES, DERIVATION.cost, (error, derived) =>
      error ? reject(error) : resolve(derived),
    ),
  );
  const [lower, higher, shared] = [0, 1, 2].map((nth) => bytes.subarray(nth * KEY_BYTES, (nth + 1) * KEY_BYTES));
  const [own, far] = number < reference ? [lower, higher] : [higher, lower];
  return {
    privateKey: privateKeyFrom(own),
    peerKey: publicKeyOf(privateKeyFrom(far)),
    presharedKey: shared.toString('base64'),
  };
}
