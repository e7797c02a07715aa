/** Passwords, kept as scrypt hashes (RFC 7914) in the PHC string format. Hashing runs on libuv's threads. */
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

interface Cost {
  readonly logN: number;
  readonly r: number;
  readonly p: number;
}

/** Of OWASP's equivalent settings, the one that needs 16 MB, which a small box can spare. */
const COST: Cost = { logN: 14, r: 8, p: 5 };
const SALT_BYTES = 16;
const KEY_BYTES = 32;

/** A hash from a file must not be able to exhaust the box at every login. */
const MOST_MEMORY_BYTES = 128 * 2 ** 20;
const MOST_WORK = 2 ** 21;

const PHC = /^\$scrypt\$ln=([1-9]\d?),r=([1-9]\d?),p=([1-9]\d?)\$([A-Za-z0-9+/]{4,88})\$([A-Za-z0-9+/]{22,88})$/;

function parseHash(hash: string): { cost: Cost; salt: Buffer; key: Buffer } | undefined {
  const parts = PHC.exec(hash);
  if (!parts) return undefined;
  const [logN, r, p] = parts.slice(1, 4).map(Number);
  // RFC 7914 section 2 bounds N by r.
  if (logN >= 16 * r || 128 * 2 ** logN * r > MOST_MEMORY_BYTES || 2 ** logN * r * p > MOST_WORK) return undefined;
  return { cost: { logN, r, p }, salt: Buffer.from(parts[4], 'base64'), key: Buffer.from(parts[5], 'base64') };
}

export function isPasswordHash(text: string): boolean {
  return parseHash(text) !== undefined;
}

/** Keyboards differ in how they compose accents, so the password is normalised first. */
function derive(password: string, salt: Buffer, length: number, { logN, r, p }: Cost): Promise<Buffer> {
  const options = { N: 2 ** logN, r, p, maxmem: 2 * MOST_MEMORY_BYTES };
  return new Promise((resolve, reject) => {
    scrypt(password.normalize('NFC'), salt, length, options, (error, key) => (error ? reject(error) : resolve(key)));
  });
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(SALT_BYTES);
  const key = await derive(password, salt, KEY_BYTES, COST);
  const encoded = [salt, key].map((bytes) => bytes.toString('base64').replace(/=+$/, ''));
  return `$scrypt$ln=${COST.logN},r=${COST.r},p=${COST.p}$${encoded.join('$')}`;
}

/** Takes as long without a hash as with one, so the time does not tell which users exist. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  const known = parseHash(hash ?? '');
  const { cost, salt, key } = known ?? { cost: COST, salt: Buffer.alloc(SALT_BYTES), key: Buffer.alloc(KEY_BYTES) };
  return timingSafeEqual(await derive(password, salt, key.length, cost), key) && known !== undefined;
}
